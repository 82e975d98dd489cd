import type { Change } from '../journal/change.js';
import type { Key } from '../schema/layout.js';
import type { Fields, TableModel } from '../schema/table-model.js';
import { changedPositions, type StoredRow } from '../schema/value-type.js';

/** What a context knows of a record object that it handed out. */
export interface Held {
  readonly owner: HeldRecords;
  /** The storage of the row, and the record's own table. */
  readonly table: TableModel;
  readonly type: TableModel;
  readonly key: Key;
  /** What the object shows. A deleted record keeps its last values. */
  row: StoredRow;
  exists: boolean;
  version: number;
}

/** A constructor that returns its argument makes a subclass put its fields on that argument. */
// oxlint-disable-next-line typescript/no-extraneous-class
class Identity {
  constructor(object: object) {
    return object;
  }
}

/** Ties state to a record as a private field: it stays plain data, at less cost than a WeakMap. */
class Tag extends Identity {
  readonly #held: Held;

  constructor(record: object, held: Held) {
    super(record);
    this.#held = held;
  }

  static of(record: unknown): Held | undefined {
    return typeof record === 'object' && record !== null && #held in record
      ? record.#held
      : undefined;
  }
}

export const heldOf = (record: unknown): Held | undefined => Tag.of(record);

class TableRecords {
  readonly objects = new Map<Key, WeakRef<Fields>>();
  /** Read here, and changed by another context since. */
  readonly stale = new Set<Key>();
  /** Some records that were read have been collected, so any key may be one of them. */
  forgetful = false;
  sweepAt = FIRST_SWEEP;
}

const FIRST_SWEEP = 10_000;

/**
 * Gives a context one object for each row, keeps it current, and knows which rows the context has
 * read. It holds the objects weakly, so a loop over a million records keeps none of them.
 */
export class HeldRecords {
  readonly #tables = new Map<TableModel, TableRecords>();

  /** The object for a row that has just been read or written. */
  hold(table: TableModel, row: StoredRow, key = table.keyOf(row), freshens = true): Fields {
    let records = this.#tables.get(table);
    if (!records) this.#tables.set(table, (records = new TableRecords()));
    if (freshens && records.stale.size > 0) records.stale.delete(key);

    const existing = records.objects.get(key)?.deref();
    if (existing && show(existing, row)) return existing;
    const type = table.typeOf(row);
    const record = readOnlyRecord(type, row);
    for (const { name } of type.nestedColumns) freeze(record[name]);
    // oxlint-disable-next-line no-new
    new Tag(record, { owner: this, table, type, key, row, exists: true, version: 0 });
    Object.preventExtensions(record);
    if (records.objects.size >= records.sweepAt) sweep(records);
    records.objects.set(key, new WeakRef(record));
    return record;
  }

  /** This context has written a row, or undone a write; or has found that the row is gone. */
  changed(table: TableModel, key: Key, row: StoredRow | undefined): void {
    const records = this.#tables.get(table);
    if (!records) return;
    if (records.stale.size > 0) records.stale.delete(key);
    const record = records.objects.get(key)?.deref();
    if (record) show(record, row);
  }

  /** Another context has committed these changes. */
  outdate(changes: readonly Change[]): void {
    if (this.#tables.size === 0) return;
    for (const { table, key } of changes) {
      const records = this.#tables.get(table as TableModel);
      if (records && (records.forgetful || records.objects.has(key))) records.stale.add(key);
    }
  }

  /** The row behind a record that is in hand and current. It spares the write that follows a read its own. */
  currentRow(table: TableModel, key: Key): StoredRow | undefined {
    const records = this.#tables.get(table);
    const held = Tag.of(records?.objects.get(key)?.deref());
    return held?.exists && !records!.stale.has(key) ? held.row : undefined;
  }

  isStale(table: TableModel, key: Key): boolean {
    return this.#tables.get(table)?.stale.has(key) ?? false;
  }
}

/** Returns whether the record exists. One of another type that has taken its key is another record. */
function show(record: Fields, row: StoredRow | undefined): boolean {
  const held = Tag.of(record)!;
  const { table, type } = held;
  held.exists = row !== undefined && table.typeOf(row) === type;
  if (!row || !held.exists || row === held.row) return held.exists;
  const positions = changedPositions(held.row, row);
  held.row = row;
  if (positions.length === 0) return true;
  held.version += 1;
  const changed = positions.map((at) => table.columns[at]!);
  for (const column of changed) {
    const value = table.decode(column, row);
    if (table.nestedColumns.includes(column)) freeze(value);
    Object.defineProperty(record, column.name, { value });
  }
  for (const field of type.spec.computed) {
    if (!changed.some(({ name }) => field.from.includes(name))) continue;
    Object.defineProperty(record, field.name, { value: table.compute(field, record) });
  }
  return true;
}

/** A push onto a record's array would show in every later read of the row, and be stored nowhere. */
function freeze(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  for (const part of Object.values(Object.freeze(value))) freeze(part);
}

/** Defining a property read-only takes half the time of making it so afterwards. */
function readOnlyRecord(type: TableModel, row: StoredRow): Fields {
  const record: Fields = {};
  const define = (name: string, value: unknown): unknown =>
    Object.defineProperty(record, name, { value, enumerable: true, configurable: true });
  for (const column of type.columns) define(column.name, type.decode(column, row));
  for (const field of type.spec.computed) define(field.name, type.compute(field, record));
  return record;
}

function sweep(records: TableRecords): void {
  for (const [key, reference] of records.objects) {
    if (reference.deref()) continue;
    records.objects.delete(key);
    records.forgetful = true;
  }
  records.sweepAt = Math.max(FIRST_SWEEP, records.objects.size * 2);
}
