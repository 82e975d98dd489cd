import type { Change } from '../../changes/change.js';
import type { Key } from '../../schema/layout.js';
import type { Fields, TableModel } from '../../schema/table-model.js';
import { changedPositions, sameStored, type StoredRow } from '../../schema/value-type.js';

/** What a context knows of a record object that it handed out. */
export interface RecordInfo {
  readonly owner: IdentityMap;
  /** The storage of the row, and the record's own table. */
  readonly table: TableModel;
  readonly type: TableModel;
  readonly key: Key;
  /** What the object shows. A deleted record keeps its last values. */
  row: StoredRow;
  exists: boolean;
  /** No other context has changed the row since it was read into the object. */
  isCurrent: boolean;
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
  readonly #held: RecordInfo;

  constructor(record: object, held: RecordInfo) {
    super(record);
    this.#held = held;
  }

  static of(record: unknown): RecordInfo | undefined {
    return typeof record === 'object' && record !== null && #held in record
      ? record.#held
      : undefined;
  }
}

export const recordInfoOf = (record: unknown): RecordInfo | undefined => Tag.of(record);

/** A context holds this many records of a table outright. A WeakRef costs as much as a record. */
const MOST_RECENT = 16_384;

class TableRecords {
  readonly #recent = new Map<Key, Fields>();
  readonly #older = new Map<Key, WeakRef<Fields>>();
  #sweepAt = MOST_RECENT;

  get(key: Key): Fields | undefined {
    return this.#recent.get(key) ?? this.#older.get(key)?.deref();
  }

  add(key: Key, record: Fields): void {
    if (this.#recent.size === MOST_RECENT) this.#letGo();
    this.#recent.set(key, record);
  }

  #letGo(): void {
    const older = this.#older;
    if (older.size >= this.#sweepAt) {
      for (const [key, reference] of older) if (!reference.deref()) older.delete(key);
      this.#sweepAt = Math.max(MOST_RECENT, older.size * 2);
    }
    for (const [key, record] of this.#recent) older.set(key, new WeakRef(record));
    this.#recent.clear();
  }
}

/**
 * Gives a context one object for each row, and keeps it current. It holds all but the latest weakly,
 * so a loop over a million records does not keep them.
 */
export class IdentityMap {
  readonly #tables = new Map<TableModel, TableRecords>();

  /** The object for a row that has just been read or written. */
  objectFor(table: TableModel, row: StoredRow, key = table.keyOf(row)): Fields {
    let records = this.#tables.get(table);
    if (!records) this.#tables.set(table, (records = new TableRecords()));

    const existing = records.get(key);
    if (existing && show(existing, row)) {
      Tag.of(existing)!.isCurrent = true;
      mendMutableValues(existing);
      return existing;
    }
    const type = table.typeOf(row);
    const record = readOnlyRecord(type, row);
    for (const { name } of type.nestedColumns) freeze(record[name]);
    // oxlint-disable-next-line no-new
    new Tag(record, {
      owner: this,
      table,
      type,
      key,
      row,
      exists: true,
      isCurrent: true,
      version: 0,
    });
    Object.preventExtensions(record);
    records.add(key, record);
    return record;
  }

  /** This context has written a row, undone a write, or found the row gone. */
  changed(table: TableModel, key: Key, row: StoredRow | undefined): void {
    const record = this.#tables.get(table)?.get(key);
    if (record) show(record, row);
  }

  /** Another context has committed these changes. The objects show them at the next read. */
  outdate(changes: readonly Change[]): void {
    if (this.#tables.size === 0) return;
    for (const { table, key } of changes) {
      const held = Tag.of(this.#tables.get(table as TableModel)?.get(key));
      if (held) held.isCurrent = false;
    }
  }

  /** The row behind a record that is in hand and current. It spares the write that follows a read its own. */
  currentRow(table: TableModel, key: Key): StoredRow | undefined {
    const held = Tag.of(this.#tables.get(table)?.get(key));
    return held?.exists && held.isCurrent ? held.row : undefined;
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

/** A Date or bytes cannot be frozen. What the app did to them must not pass for what was read. */
function mendMutableValues(record: Fields): void {
  const { type, row } = Tag.of(record)!;
  for (const column of type.mutableColumns) {
    const stored = row[column.position];
    if (stored === null || sameStored(column.codec.encode(record[column.name]), stored)) continue;
    const value = type.decode(column, row);
    if (column.type.element) freeze(value);
    Object.defineProperty(record, column.name, { value });
  }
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
