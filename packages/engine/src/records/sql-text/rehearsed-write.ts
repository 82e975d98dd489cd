import type { Work } from '../../blocks/work.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { hasDefault } from '../../rules/defaults.js';
import { identityOf, isMark, type Key } from '../../schema/layout.js';
import type { ColumnModel, Fields, TableModel } from '../../schema/table-model.js';
import { sameStored, type Stored, type StoredRow } from '../../schema/value-type.js';
import type { CapturedRow, Rehearsal } from '../../sqlite/change-capture.js';
import { isRowidTable } from '../../sqlite/ddl.js';
import { refused } from '../../sqlite/statement-analysis.js';
import type { DataContext } from '../workspace/data-context.js';
import type { Writer } from '../writing/writer.js';
import { fromSqlText } from './column-values.js';
import { typeInSql, UNNUMBERED } from './row-completion.js';

/**
 * Passes the rows of one rehearsal through the writer. No trigger or cascade ran in the rehearsal,
 * so the statement fails if one now changes a value from which a later row was computed.
 */
export class RehearsedWrite {
  readonly rehearsal: Rehearsal;

  readonly #context: DataContext;
  readonly #writer: Writer;
  /** The subtypes' columns that an insert has left out. */
  readonly #leftOut: ReadonlySet<ColumnModel>;
  /** Each row as the statement's own write and its triggers left it, in tables that have triggers. */
  readonly #lastWritten = new Map<string, StoredRow>();
  /** The inserted rows that a trigger has consumed, or stored under another key. */
  readonly #diverted = new Set<string>();
  /** The rows that SQLite has counted, but that were not written. */
  #skipped = 0;

  constructor(context: DataContext, writer: Writer, rehearsal: Rehearsal) {
    this.rehearsal = rehearsal;
    this.#context = context;
    this.#writer = writer;
    this.#leftOut = new Set(context.defaults.postponed);
  }

  /**
   * Locks all rows that the text wrote or tried to write. Returns true if it had to wait, in which
   * case the text must be rehearsed again.
   */
  *lock(wait: number | undefined): Work<boolean> {
    const { locks } = this.#context;
    const { written, attempted } = this.rehearsal;
    let waited = false;
    for (const rows of [written, attempted]) {
      for (const captured of rows) {
        const { before, after } = captured;
        const table = this.#tableOf(captured);
        const row = (before ?? after)!;
        const hasKey =
          table.keyColumns.every(({ position }) => isKeyPart(row[position])) &&
          !(rows === attempted && isUnnumbered(table, captured));
        const waiting = hasKey && locks.takeRecord(table, table.keyOf(row), 'exclusive', wait);
        if (waiting) yield waiting;
        const waitedForKeys = yield* this.#writer.guard.lockUniqueKeys({ table, before, after });
        waited ||= waitedForKeys || Boolean(waiting);
      }
    }
    return waited;
  }

  /**
   * Refuses `excluded.column` where the column's default is not known. A row that has a conflict is
   * never completed, so it lacks the defaults that `completeRow` adds.
   */
  checkExcluded(sql: string): void {
    if (!/\bexcluded\b/i.test(sql)) return;
    const named = Array.from(sql.matchAll(EXCLUDED), ([, ...forms]) =>
      forms.join('').toLowerCase(),
    );
    const isNamed = (table: TableModel, column: ColumnModel): boolean =>
      named.includes(column.name.toLowerCase()) ||
      (column === table.keyColumns[0] &&
        ROWID.some((it) => named.includes(it) && !table.findColumn(it)));
    for (const row of this.rehearsal.notInserted) {
      const table = this.#tableOf(row);
      const type = typeInSql(table, row.after!);
      const unfilled = [...this.#leftOut].filter(({ name }) => type?.findColumn(name));
      if (isUnnumbered(table, row)) unfilled.push(table.keyColumns[0]!);
      const column = unfilled.find((it) => hasDefault(it) && isNamed(table, it));
      if (!column) continue;
      const reason = `excluded.${column.name} cannot stand for the default of ${table.name}.${column.name}. Give that column a value in the INSERT.`;
      throw refused(sql, reason);
    }
  }

  /** Returns how many of the rows that SQLite has counted were not written. */
  *apply(): Work<number> {
    for (const row of this.rehearsal.written) {
      const pause = this.#writer.pauseIfDue();
      if (pause) yield pause;
      const table = this.#tableOf(row);
      if (!row.before) {
        yield* this.#insert(table, row.after!);
        continue;
      }
      const key = table.keyOf(row.before);
      if (this.#diverted.has(identityOf(table, key))) throw changedByTrigger(table, key);
      if (row.after) yield* this.#update(table, key, row);
      else yield* this.#writer.delete(table, key);
    }
    return this.#skipped;
  }

  *#insert(table: TableModel, row: StoredRow): Work<void> {
    const type = table.typeNamed(table.typeColumn && row[table.typeColumn.position]);
    const isOmitted = (column: ColumnModel): boolean =>
      isMark(column) ||
      (row[column.position] === null &&
        (this.#leftOut.has(column) || !type.findColumn(column.name)));
    const columns = table.typeColumn ? table.columns.filter((it) => !isOmitted(it)) : table.columns;
    const created = yield* this.#writer.create(table, valuesOf(table, columns, row));
    if (!this.#context.triggers.has(type)) return;

    const key = table.keyOf(row);
    if (!created.row) this.#skipped += 1;
    if (created.row && table.keyOf(created.row) === key)
      this.#lastWritten.set(identityOf(table, key), created.row);
    else this.#diverted.add(identityOf(table, key));
  }

  *#update(table: TableModel, key: Key, { before, after, assigned }: CapturedRow): Work<void> {
    const current = yield* this.#writer.guard.lock(table, key);
    if (!current) {
      // A trigger or a cascade has deleted it. An upsert should then have inserted its row.
      if (this.rehearsal.notInserted.length > 0) throw changedByTrigger(table, key);
      this.#skipped += 1;
      return;
    }

    const lastWritten = this.#lastWritten.get(identityOf(table, key));
    const columns: ColumnModel[] = [];
    for (const at of assigned!) {
      const column = table.columns[at]!;
      if (sameInSql(current[at], before![at])) {
        if (!sameStored(current[at], after![at])) columns.push(column);
        continue;
      }
      // Writing the same value a second time would only fire the same trigger with the same result.
      const repeats =
        lastWritten &&
        sameInSql(before![at], after![at]) &&
        sameStored(lastWritten[at], current[at]);
      if (!repeats) throw changedByTrigger(table, key, column.name);
    }
    const row = yield* this.#writer.update(table, key, valuesOf(table, columns, after!), current);
    if (this.#context.triggers.has(table.typeOf(row)))
      this.#lastWritten.set(identityOf(table, key), row);
  }

  #tableOf({ table }: CapturedRow): TableModel {
    return this.#context.model.tables.get(table)!;
  }
}

/** Spaces and comments. */
const GAP = String.raw`(?:\s|--[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*`;
/** A name, which is in one of the groups however it is quoted. */
const NAME = /"([^"]*)"|'([^']*)'|`([^`]*)`|\[([^\]]*)\]|([\w$\P{ASCII}]+)/u.source;
const EXCLUDED = new RegExp(`\\bexcluded["'\`\\]]?${GAP}\\.${GAP}(?:${NAME})`, 'giu');
/** SQLite's other names for an integer key. */
const ROWID = ['rowid', '_rowid_', 'oid'];

function valuesOf(table: TableModel, columns: readonly ColumnModel[], row: StoredRow): Fields {
  const values: Fields = {};
  for (const column of columns)
    values[column.name] = fromSqlText(table, column, row[column.position] as Stored);
  return values;
}

/** SQL text does not see the sign of a zero. */
const sameInSql = (a: Stored | undefined, b: Stored | undefined): boolean =>
  a === b || sameStored(a, b);

const isKeyPart = (value: Stored | undefined): boolean =>
  typeof value === 'string' || typeof value === 'number';

const isUnnumbered = (table: TableModel, { before, after }: CapturedRow): boolean =>
  !before && isRowidTable(table.layout) && table.keyOf(after!) === UNNUMBERED;

/**
 * The text's values were computed before any trigger ran, so they would undo the trigger's write.
 */
function changedByTrigger(table: TableModel, key: Key, field?: string): HoldfastError {
  const what = `${field === undefined ? '' : `${field} of `}${table.describe(key)}`;
  const message = `A trigger of an earlier row changed ${what}, which this SQL text writes too. Write the records one by one, or with updateMany().`;
  return new HoldfastError('STALE_RECORD', message, {
    table: table.name,
    id: table.idOf(key),
    ...(field !== undefined && { field }),
  });
}
