import type { Sql } from '../../api/sql.js';
import type { Work } from '../../blocks/work.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import type { Fields, TableModel } from '../../schema/table-model.js';
import type { Stored } from '../../schema/value-type.js';
import type { Rehearsal } from '../../sqlite/change-capture.js';
import { isRowidTable } from '../../sqlite/ddl.js';
import { refused } from '../../sqlite/statement-analysis.js';
import { isInterrupt } from '../../sqlite/sqlite-error.js';
import type { DataContext } from '../workspace/data-context.js';
import type { Writer } from '../writing/writer.js';
import { explainFailure } from './explain-failure.js';
import { RehearsedWrite } from './rehearsed-write.js';
import { completeRow } from './row-completion.js';
import type { SqlCatalogue } from './sql-catalogue.js';
import { bound, type BoundSql, rowsAsObjects, sqlError } from './sql-values.js';

/**
 * Runs users' SQL text for one context. A write is only rehearsed in SQLite, to learn which rows it
 * changes. Those then go through the writer, so SQL cannot bypass any rule, lock or trigger.
 */
export class SqlText {
  constructor(
    readonly context: DataContext,
    readonly catalogue: SqlCatalogue,
  ) {}

  query(statement: Sql): Fields[] {
    const { sql, names, rows } = this.#read(statement);
    return rowsAsObjects(sql, names, rows);
  }

  queryValue(statement: Sql): Stored | undefined {
    const { sql, names, rows } = this.#read(statement);
    if (names.length === 1 && rows.length <= 1) return rows[0]?.[0];
    const message = `queryValue() needs one value, but got ${rows.length} rows of ${names.length} columns. Use query(). The statement: ${sql}`;
    throw new HoldfastError('AMBIGUOUS', message, { sql });
  }

  *execute(statement: Sql, writer: Writer, wait: number | undefined): Work<number> {
    const text = bound(statement);
    const { reads, writes } = this.catalogue.planOf(text.sql);
    if (writes.length === 0) throw refused(text.sql, 'execute() is for writes. Read with query().');

    let write: RehearsedWrite;
    do {
      this.#logReads([...reads, ...writes]);
      write = new RehearsedWrite(this.context, writer, this.#rehearse(text, writes));
    } while (yield* write.lock(wait));

    write.checkExcluded(text.sql);
    const { outcome, attempted } = write.rehearsal;
    if ('error' in outcome)
      throw explainFailure(this.context.model, outcome.error, text.sql, attempted.at(-1));
    const changes = outcome.count - (yield* write.apply());
    if (!this.context.workspace.reads.isInTrigger) this.context.counters.note({ changes });
    return changes;
  }

  #read(statement: Sql): { sql: string; names: string[]; rows: Stored[][] } {
    const { workspace, stack } = this.context;
    const { sql, values } = bound(statement);
    const { reads, writes } = this.catalogue.planOf(sql);
    if (writes.length > 0) throw refused(sql, 'query() cannot write. Use execute().');
    this.#logReads(reads);
    const rows: Stored[][] = [];
    this.catalogue.counts = this.context.counters.counts;
    try {
      workspace.each(reads, sql, values, (row) => rows.push(row), stack.deadline);
      return { sql, names: this.catalogue.shared.connection.columnNames(sql), rows };
    } catch (thrown) {
      throw isInterrupt(thrown) ? stack.timeLimit!.expire() : sqlError(thrown, sql);
    }
  }

  #logReads(tables: readonly TableModel[]): void {
    const { log } = this.context;
    log?.noteLogic();
    for (const table of tables) log?.readTable(table);
  }

  #rehearse(text: BoundSql, tables: readonly TableModel[]): Rehearsal {
    const { context, catalogue } = this;
    const { workspace, stack, defaults, model } = context;
    const { capture, shared, slowQueries } = catalogue;
    const layouts = tables.map(({ layout }) => layout);
    const { counts } = context.counters;
    catalogue.counts = counts;
    workspace.markSeen();
    const rehearse = (): Rehearsal =>
      capture.rehearse(workspace.writes, layouts, text, stack.deadline, (written, asked) => {
        const row = completeRow(context, written, asked);
        const table = model.tables.get(written.table)!;
        if (!written.before && isRowidTable(table.layout))
          counts.lastKey = table.keyOf(row) as number;
        return row;
      });
    const rehearsal = slowQueries.time(
      { connection: shared.connection, ...text },
      stack.context,
      () => defaults.duringRehearsal(context.log, rehearse),
    );
    const { outcome } = rehearsal;
    if ('error' in outcome && isInterrupt(outcome.error)) throw stack.timeLimit!.expire();
    return rehearsal;
  }
}
