import type { Change } from '../../changes/change.js';
import type { Interest } from '../../commits/observers.js';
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
class ReturnsArgument {
  constructor(object: object) {
    return object;
  }
}

/**
 * Attaches state to a record as a private field. The record stays plain data, and this costs less
 * than a WeakMap.
 */
class Tag extends ReturnsArgument {
  readonly #info: RecordInfo;

  constructor(record: object, info: RecordInfo) {
    super(record);
    this.#info = info;
  }

  static of(record: unknown): RecordInfo | undefined {
    return typeof record === 'object' && record !== null && #info in record
      ? record.#info
      : undefined;
  }
}

export const recordInfoOf = (record: unknown): RecordInfo | undefined => Tag.of(record);

/** Lets a proxy of a record be used wherever the record can. */
export function withInfoOf(record: Fields, proxy: Fields): Fields {
  // oxlint-disable-next-line no-new
  if (proxy !== record) new Tag(proxy, Tag.of(record)!);
  return proxy;
}

/**
 * A context keeps strong references to this many records of a table, because a WeakRef costs as
 * much as a record.
 */
const MAX_RECENT = 16_384;

class TableRecords {
  readonly #recent = new Map<Key, Fields>();
  readonly #older = new Map<Key, WeakRef<Fields>>();
  #sweepAt = MAX_RECENT;

  get(key: Key): Fields | undefined {
    return this.#recent.get(key) ?? this.#older.get(key)?.deref();
  }

  add(key: Key, record: Fields): void {
    if (this.#recent.size === MAX_RECENT) this.#weakenRecent();
    this.#recent.set(key, record);
  }

  #weakenRecent(): void {
    const older = this.#older;
    if (older.size >= this.#sweepAt) {
      for (const [key, reference] of older) if (!reference.deref()) older.delete(key);
      this.#sweepAt = Math.max(MAX_RECENT, older.size * 2);
    }
    for (const [key, record] of this.#recent) older.set(key, new WeakRef(record));
    this.#recent.clear();
  }
}

/**
 * Gives a context one object for each row, and keeps it current. All but the most recent objects
 * are referenced weakly, so a loop over a million records does not keep them in memory.
 */
export class IdentityMap {
  readonly #tables = new Map<TableModel, TableRecords>();
  readonly #interest: Interest;

  constructor(interest: Interest) {
    this.#interest = interest;
  }

  /** The object for a row that has just been read or written. */
  objectFor(table: TableModel, row: StoredRow, key = table.keyOf(row)): Fields {
    let records = this.#tables.get(table);
    if (!records) {
      records = new TableRecords();
      this.#tables.set(table, records);
    }
    if (!table.temp) this.#interest.inRow(table, key);

    const existing = records.get(key);
    if (existing && updateRecord(existing, row)) {
      Tag.of(existing)!.isCurrent = true;
      restoreMutableValues(existing);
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
    if (record) updateRecord(record, row);
  }

  /** Another context has committed these changes. The objects show them at the next read. */
  outdate(changes: readonly Change[]): void {
    if (this.#tables.size === 0) return;
    for (const { table, key } of changes) {
      const info = Tag.of(this.#tables.get(table as TableModel)?.get(key));
      if (info) info.isCurrent = false;
    }
  }

  /**
   * The row of a record object that is still current. A write after a read uses it, and so does not
   * read the row again.
   */
  currentRow(table: TableModel, key: Key): StoredRow | undefined {
    const info = Tag.of(this.#tables.get(table)?.get(key));
    return info?.exists && info.isCurrent ? info.row : undefined;
  }
}

/**
 * Updates a record object from its row, and returns whether the record exists. A row of another
 * type with the same key is a different record.
 */
function updateRecord(record: Fields, row: StoredRow | undefined): boolean {
  const info = Tag.of(record)!;
  const { table, type } = info;
  info.exists = row !== undefined && table.typeOf(row) === type;
  if (!row || !info.exists || row === info.row) return info.exists;
  const positions = changedPositions(info.row, row);
  info.row = row;
  if (positions.length === 0) return true;
  info.version += 1;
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

/**
 * A Date or bytes cannot be frozen, so each read undoes any change that the app has made to them.
 */
function restoreMutableValues(record: Fields): void {
  const { type, row } = Tag.of(record)!;
  for (const column of type.mutableColumns) {
    const stored = row[column.position];
    if (stored === null || sameStored(column.codec.encode(record[column.name]), stored)) continue;
    const value = type.decode(column, row);
    if (column.type.element) freeze(value);
    Object.defineProperty(record, column.name, { value });
  }
}

/**
 * Without this, a push onto a record's array would show in every later read, but never be stored.
 */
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
