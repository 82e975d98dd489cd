import type { Sql } from '../../api/sql.js';
import type { Work } from '../../blocks/work.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { isMark, type Key } from '../../schema/layout.js';
import type { ColumnModel, Fields, TableModel } from '../../schema/table-model.js';
import { changedPositions, type Stored } from '../../schema/value-type.js';
import type { CapturedRow, Rehearsal } from '../../sqlite/change-capture.js';
import { indexName, literal } from '../../sqlite/ddl.js';
import { isDuplicate, Result, SqliteError } from '../../sqlite/sqlite-error.js';
import { refused } from '../../sqlite/statement-analysis.js';
import type { DataContext } from '../data-context.js';
import { duplicate } from '../writing/constraint-errors.js';
import { hasDefault } from '../writing/defaults.js';
import type { Writer } from '../writing/writer.js';
import type { SqlCatalogue } from './sql-catalogue.js';
import { bound, type BoundSql, fromSqlValue, rowsAsObjects, sqlError } from './sql-values.js';

/**
 * Runs users' SQL text for one context. A write is only rehearsed in SQLite, to learn which rows it
 * changes. Those then go through the writer, so no rule, lock or trigger can be got round with SQL.
 */
export class SqlText {
  constructor(
    readonly context: DataContext,
    readonly catalogue: SqlCatalogue,
  ) {}

  *query(statement: Sql): Work<Fields[]> {
    const { sql, names, rows } = yield* this.#read(statement);
    return rowsAsObjects(sql, names, rows);
  }

  *queryValue(statement: Sql): Work<Stored | undefined> {
    const { sql, names, rows } = yield* this.#read(statement);
    if (names.length === 1 && rows.length <= 1) return rows[0]?.[0];
    const message = `queryValue() needs one value, but got ${rows.length} rows of ${names.length} columns. Use query(). The statement: ${sql}`;
    throw new HoldfastError('AMBIGUOUS', message, { sql });
  }

  *execute(statement: Sql, writer: Writer, wait: number | undefined): Work<number> {
    const text = bound(statement);
    const { writes } = this.catalogue.planOf(text.sql);
    if (writes.length === 0) throw refused(text.sql, 'execute() is for writes. Read with query().');

    const { postponed } = this.context.defaults;
    let rehearsal: Rehearsal;
    let leftOut: ColumnModel[];
    do {
      yield* this.context.workspace.turn();
      postponed.clear();
      rehearsal = this.#rehearse(text, writes);
      leftOut = [...postponed];
    } while (yield* this.#lock(rehearsal, writer, wait));

    const { outcome, written, attempted } = rehearsal;
    if ('error' in outcome) throw this.#explain(outcome.error, text.sql, attempted.at(-1));
    for (const row of written) {
      const pause = writer.breathe();
      if (pause) yield pause;
      yield* this.#write(row, leftOut, writer);
    }
    return outcome.count;
  }

  *#read(statement: Sql): Work<{ sql: string; names: string[]; rows: Stored[][] }> {
    const { workspace } = this.context;
    const { sql, values } = bound(statement);
    const { reads, writes } = this.catalogue.planOf(sql);
    if (writes.length > 0) throw refused(sql, 'query() cannot write. Use execute().');
    yield* workspace.turn(reads);
    const rows: Stored[][] = [];
    try {
      workspace.each(reads, sql, values, (row) => rows.push(row));
      return { sql, names: this.catalogue.shared.connection.columnNames(sql), rows };
    } catch (thrown) {
      throw sqlError(thrown, sql);
    }
  }

  #rehearse({ sql, values }: BoundSql, tables: readonly TableModel[]): Rehearsal {
    const { workspace, stack } = this.context;
    const { capture, shared, slowQueries } = this.catalogue;
    const layouts = tables.map(({ layout }) => layout);
    workspace.look();
    return slowQueries.time({ connection: shared.connection, sql, values }, stack.context, () =>
      capture.rehearse(workspace.writes, layouts, sql, values),
    );
  }

  /** Locks all that the text touched or tried to. Returns true if it had to wait, and so must run again. */
  *#lock(
    { written, attempted }: Rehearsal,
    writer: Writer,
    wait: number | undefined,
  ): Work<boolean> {
    const { model, locks } = this.context;
    let waited = false;
    for (const rows of [written, attempted]) {
      for (const captured of rows) {
        const { before, after } = captured;
        const table = model.table(captured.table).storage;
        const row = (before ?? after)!;
        const keyless = table.keyColumns.some(({ position }) => !isKeyPart(row[position]));
        const unnumbered =
          rows === attempted
            ? !before && table.keyOf(row) === -1
            : awaitsDefault(captured, table.keyColumns[0]!);
        const waiting =
          keyless || unnumbered
            ? undefined
            : locks.takeRecord(table, table.keyOf(row), 'exclusive', wait);
        if (waiting) yield waiting;
        waited =
          (yield* writer.guard.lockUniqueKeys({ table, before, after })) || waited || !!waiting;
      }
    }
    return waited;
  }

  *#write(row: CapturedRow, leftOut: readonly ColumnModel[], writer: Writer): Work<void> {
    const { before, after } = row;
    const table = this.context.model.table(row.table).storage;
    if (!after) {
      yield* writer.delete(table, table.keyOf(before!));
      return;
    }
    const type = table.typeNamed(table.typeColumn && (before ?? after)[table.typeColumn.position]);
    const isUnsaid = (column: ColumnModel): boolean =>
      isMark(column) ||
      (after[column.position] === null &&
        (leftOut.includes(column) || !type.findColumn(column.name)));
    const values: Fields = {};
    for (const at of before ? changedPositions(before, after) : after.keys()) {
      const column = table.columns[at]!;
      if (awaitsDefault(row, column) || (!before && isUnsaid(column))) continue;
      values[column.name] = fromSqlValue(table, column, after[at] as Stored);
    }
    if (!before) {
      yield* writer.create(table, values);
      return;
    }
    // A trigger or a cascade of an earlier row may have deleted this one.
    const key = table.keyOf(before);
    const current = yield* writer.guard.lock(table, key);
    if (!current) return;
    const overtaken = changedPositions(before, current)
      .map((at) => table.columns[at]!.name)
      .find((field) => Object.hasOwn(values, field));
    if (overtaken !== undefined) throw changedByTrigger(table, key, overtaken);
    yield* writer.update(table, key, values, current);
  }

  /** A constraint that SQLite enforced, in the words that the same mistake gets anywhere else. */
  #explain(error: unknown, sql: string, last: CapturedRow | undefined): unknown {
    if (!(error instanceof SqliteError)) return error;
    const mistyped = error.result === Result.NotNull || error.result === Result.DataType;
    for (const table of this.context.model.tables.values()) {
      const named = (columns: readonly { name: string }[]): boolean =>
        error.message.endsWith(` ${columns.map(({ name }) => `${table.name}.${name}`).join(', ')}`);
      const row = last?.table === table.name ? last.after : undefined;

      const column = mistyped ? table.columns.find((each) => named([each])) : undefined;
      if (column) {
        if (error.result === Result.NotNull)
          return table.invalid(column.name, null, 'is mandatory. Give it a value.');
        return table.invalid(
          column.name,
          row?.[column.position],
          `must be ${column.codec.expected}.`,
        );
      }
      if (isDuplicate(error) && row) {
        // A key on a collated column is an index on an expression, which SQLite calls by its name.
        const byName = (columns: readonly { name: string }[]): boolean =>
          error.message.endsWith(
            literal(
              indexName(
                table.name,
                columns.map(({ name }) => name),
                true,
              ),
            ),
          );
        const key = table.uniqueKeys.find((it) => named(it) || byName(it)) ?? table.keyColumns;
        return duplicate(table, key, row);
      }
    }
    return sqlError(error, sql);
  }
}

/** SQLite numbers an integer key by itself and never asks for its default. The writer will. */
const awaitsDefault = ({ asked, after }: CapturedRow, column: ColumnModel): boolean =>
  asked?.[column.position] === -1 && after![column.position] !== -1 && hasDefault(column);

/** The text's values were worked out before any trigger ran, so they would undo the trigger's write. */
function changedByTrigger(table: TableModel, key: Key, field: string): HoldfastError {
  const message = `A trigger of an earlier row changed ${field} of ${table.describe(key)}, which this SQL text sets too. Update the records one by one, or with updateMany().`;
  return new HoldfastError('STALE_RECORD', message, {
    table: table.name,
    id: table.idOf(key),
    field,
  });
}

const isKeyPart = (value: Stored | undefined): boolean =>
  typeof value === 'string' || typeof value === 'number';
