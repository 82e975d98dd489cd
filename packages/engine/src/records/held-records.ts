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

/** A context holds this many records of a table outright. A WeakRef costs as much as a record. */
const MOST_RECENT = 16_384;

class TableRecords {
  /** Read here, and changed by another context since. */
  readonly stale = new Set<Key>();
  readonly #recent = new Map<Key, Fields>();
  readonly #older = new Map<Key, WeakRef<Fields>>();
  /** Some records that were read have been collected, so any key may be one of them. */
  #forgetful = false;
  #sweepAt = MOST_RECENT;

  get(key: Key): Fields | undefined {
    return this.#recent.get(key) ?? this.#older.get(key)?.deref();
  }

  mayHaveRead(key: Key): boolean {
    return this.#forgetful || this.#recent.has(key) || this.#older.has(key);
  }

  add(key: Key, record: Fields): void {
    if (this.#recent.size === MOST_RECENT) this.#letGo();
    this.#recent.set(key, record);
  }

  #letGo(): void {
    const older = this.#older;
    if (older.size >= this.#sweepAt) {
      for (const [key, reference] of older)
        if (!reference.deref()) this.#forgetful = older.delete(key);
      this.#sweepAt = Math.max(MOST_RECENT, older.size * 2);
    }
    for (const [key, record] of this.#recent) older.set(key, new WeakRef(record));
    this.#recent.clear();
  }
}

/**
 * Gives a context one object for each row, keeps it current, and knows which rows the context has
 * read. It holds all but the latest weakly, so a loop over a million records does not keep them.
 */
export class HeldRecords {
  readonly #tables = new Map<TableModel, TableRecords>();

  /** The object for a row that has just been read or written. */
  hold(table: TableModel, row: StoredRow, key = table.keyOf(row), freshens = true): Fields {
    let records = this.#tables.get(table);
    if (!records) this.#tables.set(table, (records = new TableRecords()));
    if (freshens && records.stale.size > 0) records.stale.delete(key);

    const existing = records.get(key);
    if (existing && show(existing, row)) return existing;
    const type = table.typeOf(row);
    const record = readOnlyRecord(type, row);
    for (const { name } of type.nestedColumns) freeze(record[name]);
    // oxlint-disable-next-line no-new
    new Tag(record, { owner: this, table, type, key, row, exists: true, version: 0 });
    Object.preventExtensions(record);
    records.add(key, record);
    return record;
  }

  /** This context has written a row, undone a write, or read the row again. */
  changed(table: TableModel, key: Key, row: StoredRow | undefined, freshens = true): void {
    const records = this.#tables.get(table);
    if (!records) return;
    if (freshens && records.stale.size > 0) records.stale.delete(key);
    const record = records.get(key);
    if (record) show(record, row);
  }

  /** Another context has committed these changes. */
  outdate(changes: readonly Change[]): void {
    if (this.#tables.size === 0) return;
    for (const { table, key } of changes) {
      const records = this.#tables.get(table as TableModel);
      if (records?.mayHaveRead(key)) records.stale.add(key);
    }
  }

  /** The row behind a record that is in hand and current. It spares the write that follows a read its own. */
  currentRow(table: TableModel, key: Key): StoredRow | undefined {
    const records = this.#tables.get(table);
    const held = Tag.of(records?.get(key));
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

function define(record: Fields, name: string, value: unknown): void {
  Object.defineProperty(record, name, { value, enumerable: true, configurable: true });
}

/** Defining a property read-only takes half the time of making it so afterwards. */
function readOnlyRecord(type: TableModel, row: StoredRow): Fields {
  const record: Fields = {};
  for (const column of type.columns) define(record, column.name, type.decode(column, row));
  for (const field of type.spec.computed) define(record, field.name, type.compute(field, record));
  return record;
}
