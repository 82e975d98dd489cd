import type { Change } from '../changes/change.js';
import { type Key, keyValues, type TableLayout } from '../schema/layout.js';
import { changedPositions, type Stored, type StoredRow } from '../schema/value-type.js';
import { BoundedCache } from './bounded-cache.js';
import type { Connection } from './connection.js';
import { hasReals, nameList, quote } from './ddl.js';
import { asWritten, NegativeZeros } from './negative-zeros.js';
import { SearchIndex } from './search-index.js';

const CACHED_UPDATES = 64;

export const unexpectedRow = (key: Key): Error => new Error(`Row ${key} is not as expected.`);

/** Reads and changes one table's rows by key, and keeps its side tables in step. It validates nothing. */
export class TableRows {
  /** `SELECT` of all columns in the layout's order, without a `WHERE`. */
  readonly select: string;

  readonly #connection: Connection;
  readonly #layout: TableLayout;
  readonly #search: SearchIndex | undefined;
  readonly #zeros: NegativeZeros | undefined;
  readonly #byKey: string;
  readonly #sql: Record<'get' | 'insert' | 'delete', string>;
  readonly #updates = new BoundedCache<string>(CACHED_UPDATES);

  constructor(connection: Connection, layout: TableLayout) {
    const name = quote(layout.name);
    const columns = nameList(layout.columns.map((column) => column.name));
    this.#connection = connection;
    this.#layout = layout;
    this.#search = layout.search.length > 0 ? new SearchIndex(connection, layout) : undefined;
    this.#zeros = hasReals(layout) ? new NegativeZeros(connection, layout) : undefined;
    this.#byKey = `WHERE ${layout.key.map((column) => `${quote(column)} = ?`).join(' AND ')}`;
    this.select = `SELECT ${layout.columns.map((it) => asWritten(layout, it)).join(', ')} FROM ${name}`;
    this.#sql = {
      get: `${this.select} ${this.#byKey}`,
      insert: `INSERT INTO ${name} (${columns}) VALUES (${layout.columns.map(() => '?').join(', ')})`,
      delete: `DELETE FROM ${name} ${this.#byKey}`,
    };
  }

  get(key: Key): StoredRow | undefined {
    return this.#connection.all(this.#sql.get, keyValues(this.#layout, key))[0];
  }

  /** Throws if the row to be changed or deleted is missing. */
  apply({ key, before, after }: Change): void {
    const keyParts = keyValues(this.#layout, key);
    let search = this.#search;
    if (before && after) {
      const positions = changedPositions(before, after);
      this.#update(keyParts, positions, after);
      if (!search?.positions.some((at) => positions.includes(at))) search = undefined;
    } else if (after) {
      this.#connection.run(this.#sql.insert, after);
    } else {
      this.#connection.run(this.#sql.delete, keyParts);
    }
    if (before && this.#connection.changes() === 0) throw unexpectedRow(key);
    this.#zeros?.update(keyParts, before, after);
    if (before) search?.remove(keyParts);
    if (after) search?.add(keyParts, after);
  }

  /** Sets only what changed, so that SQLite leaves the other indexes alone. */
  #update(key: Stored[], positions: readonly number[], row: StoredRow): void {
    const { name, columns } = this.#layout;
    const signature = String.fromCharCode(...positions);
    let sql = this.#updates.get(signature);
    if (!sql) {
      const sets = positions.map((at) => `${quote(columns[at]!.name)} = ?`);
      sql = this.#updates.add(
        signature,
        `UPDATE ${quote(name)} SET ${sets.join(', ')} ${this.#byKey}`,
      );
    }
    const values = positions.map((at) => row[at] as Stored);
    values.push(...key);
    this.#connection.run(sql, values);
  }
}
