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
  uniqueKeyOf,
} from '../../../engine/src/internal.js';
import type { ReadCheck } from '../protocol/messages.js';
import {
  checkToWire,
  digestOf,
  isByKey,
  sampleRowOf,
  type ValueCheck,
} from '../protocol/read-checks.js';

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

/** The rows of one table that a transaction has changed, as they were before it. */
class Originals {
  /** A record that the transaction has created has no row. */
  readonly byKey = new Map<Key, StoredRow | undefined>();
  readonly #rows: StoredRow[] = [];
  readonly #indexes = new Map<
    string,
    { indexed: number; rows: Map<Key | undefined, StoredRow[]> }
  >();

  add(key: Key, row: StoredRow | undefined): void {
    if (this.byKey.has(key)) return;
    this.byKey.set(key, row);
    if (row) this.#rows.push(row);
  }

  /** Uses an index, as a call may make a check for each of many changes. */
  matching(check: ValueCheck): readonly StoredRow[] {
    const name = check.columns.map(({ position }) => position).join();
    const index = this.#indexes.get(name) ?? { indexed: 0, rows: new Map() };
    this.#indexes.set(name, index);
    for (; index.indexed < this.#rows.length; index.indexed++) {
      const row = this.#rows[index.indexed]!;
      const value = uniqueKeyOf(check.columns, row);
      if (!index.rows.get(value)?.push(row)) index.rows.set(value, [row]);
    }
    return index.rows.get(uniqueKeyOf(check.columns, sampleRowOf(check))) ?? [];
  }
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
  readonly #originals = new Map<TableModel, Originals>();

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
    if (this.#current.has(name) || this.#current.has(ofAllFields)) return;
    this.#current.add(name);

    const rows = rowsFor(this.#source, check);
    if (rows.length > MAX_RECORDS_IN_CHECK) return this.readTable(table);
    const originals = this.#originals.get(table);
    const before = originals
      ? [
          ...rows.filter((row) => !originals.byKey.has(table.keyOf(row))),
          ...originals.matching(check),
        ]
      : rows;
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

  changing({ table, key, before }: Change<TableModel>): void {
    if (!this.#originals.has(table)) this.#originals.set(table, new Originals());
    this.#originals.get(table)!.add(key, before);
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
    this.#originals.clear();
    this.#current.clear();
    if (!committed) return;
    this.hasCommitted = true;
    this.#checks.clear();
    this.#wholeTables.clear();
  }

  #add(check: ReadCheck): void {
    this.#checks.set(JSON.stringify(check), check);
  }
}
