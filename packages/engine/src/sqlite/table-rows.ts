import type { Change } from '../journal/change.js';
import { type Key, keyValues, positionsOf, type TableLayout } from '../schema/layout.js';
import { changedPositions, type Stored, type StoredRow } from '../schema/value-type.js';
import { wordsOf } from '../schema/words.js';
import { BoundedCache } from './bounded-cache.js';
import type { Connection } from './connection.js';
import { nameList, quote, searchKeyTable, searchTable, slot } from './ddl.js';

const CACHED_UPDATES = 64;

export const unexpected = (key: Key): Error => new Error(`Row ${key} is not as expected.`);

/** Reads and changes one table's rows by key, and keeps its search index in step. It knows no rule. */
export class TableRows {
  /** `SELECT` of all columns in the layout's order, without a `WHERE`. */
  readonly select: string;

  readonly #connection: Connection;
  readonly #layout: TableLayout;
  readonly #searched: readonly number[];
  readonly #byKey: string;
  readonly #sql: Record<'get' | 'insert' | 'delete', string>;
  readonly #searchSql: Record<'addKey' | 'add' | 'remove' | 'removeKey', string>;
  readonly #updates = new BoundedCache<string>(CACHED_UPDATES);

  constructor(connection: Connection, layout: TableLayout) {
    const name = quote(layout.name);
    const columns = nameList(layout.columns.map((column) => column.name));
    this.#connection = connection;
    this.#layout = layout;
    this.#searched = positionsOf(layout, layout.search);
    this.#byKey = `WHERE ${layout.key.map((column) => `${quote(column)} = ?`).join(' AND ')}`;
    this.select = `SELECT ${columns} FROM ${name}`;
    this.#sql = {
      get: `${this.select} ${this.#byKey}`,
      insert: `INSERT INTO ${name} (${columns}) VALUES (${layout.columns.map(slot).join(', ')})`,
      delete: `DELETE FROM ${name} ${this.#byKey}`,
    };
    const keys = searchKeyTable(layout.name);
    const ofKey = `FROM ${keys} WHERE ${layout.key.map((_, at) => `k${at} = ?`).join(' AND ')}`;
    this.#searchSql = {
      addKey: `INSERT INTO ${keys} VALUES (NULL${', ?'.repeat(layout.key.length)})`,
      add: `INSERT INTO ${searchTable(layout.name)} (docid, words) VALUES (last_insert_rowid(), ?)`,
      remove: `DELETE FROM ${searchTable(layout.name)} WHERE docid = (SELECT docid ${ofKey})`,
      removeKey: `DELETE ${ofKey}`,
    };
  }

  get(key: Key): StoredRow | undefined {
    return this.#connection.all(this.#sql.get, keyValues(this.#layout, key))[0];
  }

  /** Throws if the row is missing that is to be changed or deleted. */
  apply({ key, before, after }: Change): void {
    let reindex = this.#searched.length > 0;
    if (before && after) {
      const positions = changedPositions(before, after);
      this.#update(key, positions, after);
      reindex &&= positions.some((at) => this.#searched.includes(at));
    } else if (after) {
      this.#connection.run(this.#sql.insert, after);
    } else {
      this.#connection.run(this.#sql.delete, keyValues(this.#layout, key));
    }
    if (before && this.#connection.changes() === 0) throw unexpected(key);
    if (reindex) this.#reindex(keyValues(this.#layout, key), before !== undefined, after);
  }

  /** Sets only what changed, so that SQLite leaves the other indexes alone. */
  #update(key: Key, positions: readonly number[], row: StoredRow): void {
    const { name, columns } = this.#layout;
    const signature = String.fromCharCode(...positions);
    let sql = this.#updates.get(signature);
    if (!sql) {
      const sets = positions.map((at) => `${quote(columns[at]!.name)} = ${slot(columns[at]!)}`);
      sql = this.#updates.add(
        signature,
        `UPDATE ${quote(name)} SET ${sets.join(', ')} ${this.#byKey}`,
      );
    }
    const values = positions.map((at) => row[at] as Stored);
    values.push(...keyValues(this.#layout, key));
    this.#connection.run(sql, values);
  }

  #reindex(key: Stored[], wasIndexed: boolean, row: StoredRow | undefined): void {
    if (wasIndexed) {
      this.#connection.run(this.#searchSql.remove, key);
      this.#connection.run(this.#searchSql.removeKey, key);
    }
    if (!row) return;
    const words = wordsOf(this.#searched.map((at) => row[at] ?? '').join(' '));
    this.#connection.run(this.#searchSql.addKey, key);
    this.#connection.run(this.#searchSql.add, [words.join(' ')]);
  }
}
