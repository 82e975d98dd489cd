import {
  type Change,
  collate,
  type ColumnModel,
  compared,
  isNested,
  type Key,
  keyFrom,
  keyValues,
  type RowSource,
  type Stored,
  type StoredRow,
  type TableModel,
} from '../../../engine/src/internal.js';
import type { ReadCheck } from '../protocol/messages.js';
import { checkToWire, digestOf, isByKey, type ValueCheck } from '../protocol/read-checks.js';
import { OwnChanges } from './own-changes.js';

/** A read that covers more records than this costs less as a read of their table. */
const MAX_RECORDS_IN_CHECK = 10_000;

/** No table has this digest, so the check fails everywhere. */
export const failingCheck = ({ layout }: Change['table']): ReadCheck => ({
  table: layout.name,
  digest: 'outdated',
});

/** The rows that a check is about. */
export function rowsFor(source: RowSource, check: ValueCheck): StoredRow[] {
  const { table, columns, values } = check;
  if (isByKey(check)) {
    const row = source.row(table, keyFrom(values));
    return row ? [row] : [];
  }
  return source.rows(
    table,
    ` WHERE ${columns.map((column) => `${compared(column)} = ?`).join(' AND ')} LIMIT ${MAX_RECORDS_IN_CHECK + 1}`,
    columns.map(({ collation }, at) => collate(collation, values[at] as Stored)),
  );
}

/**
 * Turns the reads of one transaction into checks. A digest is taken at the moment of the read, and
 * is of the rows as they would be without the transaction's own changes, since that is how the hub
 * will find them.
 */
export class ReadLog {
  /** Whether an earlier transaction of the call has been committed, and has taken its checks along. */
  protected hasCommitted = false;

  readonly #source: RowSource;
  /** By their JSON. A read that gives another digest the second time is here twice, and so must fail. */
  readonly #checks = new Map<string, ReadCheck>();
  /** The checks, without their digests, that have been made since another context last committed. */
  readonly #current = new Set<string>();
  readonly #wholeTables = new Set<TableModel>();
  /** The tables that other contexts have changed during the call. */
  readonly #changedByOthers = new Set<Change['table']>();
  readonly #ownChanges = new Map<TableModel, OwnChanges>();

  constructor(source: RowSource) {
    this.#source = source;
  }

  get checks(): ReadCheck[] {
    return [...this.#checks.values()];
  }

  readRecord(table: TableModel, key: Key, fields?: readonly string[]): void {
    this.readEqual(table, table.keyColumns, keyValues(table.layout, key), fields);
  }

  readEqual(
    table: TableModel,
    columns: readonly ColumnModel[],
    values: readonly Stored[],
    fields?: readonly string[],
  ): void {
    if (table.temp) return;
    // PostgreSQL does not compare such values as the engine does.
    if (columns.some(({ type }) => isNested(type) || type.kind === 'real'))
      return this.readTable(table);
    const check = { table, columns, values, fields };
    const wire = checkToWire(check);
    const name = JSON.stringify(wire);
    const ofAllFields = JSON.stringify({ ...wire, fields: undefined });
    const own = this.#ownChanges.get(table);
    const { originals = [], moved, newlyMoved = [] } = own?.seenBy(check) ?? {};
    // The digest is of other values than the call's own, so it says nothing of a record that has moved.
    for (const key of newlyMoved)
      this.readRecord(
        table,
        key,
        columns.map((column) => column.name),
      );
    if (!moved?.size && (this.#current.has(name) || this.#current.has(ofAllFields))) return;
    this.#current.add(name);

    // The original of a changed record is at hand, even while the transaction is being rolled back.
    const isOwn = isByKey(check) && own?.has(keyFrom(values));
    const rows = isOwn ? [] : rowsFor(this.#source, check);
    if (rows.length > MAX_RECORDS_IN_CHECK) return this.readTable(table);
    const before = [...originals];
    for (const row of rows) {
      const key = table.keyOf(row);
      if (!own?.has(key)) before.push(row);
      else if (moved!.has(key)) this.readRecord(table, key, fields);
    }
    this.#add({ ...wire, digest: digestOf(table, before, fields) });
  }

  readTable(table: TableModel): void {
    if (table.temp) return;
    this.#wholeTables.add(table);
    this.#add({ table: table.name });
  }

  isBehindOn(table: TableModel): boolean {
    return this.hasCommitted || this.#changedByOthers.has(table);
  }

  changed(change: Change<TableModel>): void {
    const own = this.#ownChanges.get(change.table) ?? new OwnChanges();
    this.#ownChanges.set(change.table, own);
    own.add(change);
  }

  /** The other context's commit comes first in the device's order, but a read of its table has missed it. */
  outdate(changes: readonly Change[]): void {
    this.#current.clear();
    for (const { table } of changes) {
      this.#changedByOthers.add(table);
      if (this.#wholeTables.delete(table as TableModel)) this.#add(failingCheck(table));
    }
  }

  /** The reads of a transaction that was undone may still have steered the call, so they stay. */
  endTransaction(committed: boolean): void {
    if (!committed) this.readUndone([]);
    this.#ownChanges.clear();
    this.#current.clear();
    if (!committed) return;
    this.hasCommitted = true;
    this.#checks.clear();
    this.#wholeTables.clear();
  }

  protected hasRead(table: TableModel, key: Key): boolean {
    const check = {
      table,
      columns: table.keyColumns,
      values: keyValues(table.layout, key),
      fields: undefined,
    };
    return this.#current.has(JSON.stringify(checkToWire(check)));
  }

  /**
   * The hub judges an update by the table's checks, but it never sees one that was undone. The call has
   * learnt that such an update passes, which depends on its record. The transaction's changes are the last
   * of `standing`.
   */
  protected readUndone(standing: readonly Change[]): void {
    const made = [...this.#ownChanges.values()].flatMap(({ all }) => all);
    const judged = made.filter(({ table, before, after }) => table.hasChecks && before && after);
    if (judged.length === 0) return;
    const stands = new Set(standing.slice(-made.length));
    for (const change of judged) if (!stands.has(change)) this.readRecord(change.table, change.key);
  }

  #add(check: ReadCheck): void {
    this.#checks.set(JSON.stringify(check), check);
  }
}
