import { positionsOf, type TableLayout } from '../schema/layout.js';
import type { Stored, StoredRow } from '../schema/value-type.js';
import { Words } from '../schema/words.js';
import type { Connection } from './connection.js';
import { keyMatches, searchKeyTable, searchTable } from './ddl.js';

/** The full-text index of one table. */
export class SearchIndex {
  /** The positions of the columns that it covers. */
  readonly positions: readonly number[];

  readonly #connection: Connection;
  readonly #words: Words;
  readonly #sql: Record<'addKey' | 'add' | 'get' | 'remove' | 'removeKey' | 'rewrite', string>;

  constructor(connection: Connection, layout: TableLayout) {
    const [keys, words] = [searchKeyTable(layout.name), searchTable(layout.name)];
    const ofKey = `FROM ${keys} WHERE ${keyMatches(layout)}`;
    const document = `FROM ${words} WHERE docid = (SELECT docid ${ofKey})`;
    this.positions = positionsOf(layout, layout.search);
    this.#connection = connection;
    this.#words = new Words(layout);
    this.#sql = {
      addKey: `INSERT INTO ${keys} VALUES (NULL${', ?'.repeat(layout.key.length)})`,
      add: `INSERT INTO ${words} (docid, words) VALUES ((SELECT max(docid) FROM ${keys}), ?)`,
      get: `SELECT words ${document}`,
      remove: `DELETE ${document}`,
      removeKey: `DELETE ${ofKey}`,
      rewrite: `INSERT INTO ${words} (${words}) VALUES ('optimize')`,
    };
  }

  add(key: Stored[], row: StoredRow): void {
    this.#connection.run(this.#sql.addKey, key);
    this.#connection.run(this.#sql.add, [this.#textOf(row)]);
  }

  remove(key: Stored[]): void {
    this.#connection.run(this.#sql.remove, key);
    this.#connection.run(this.#sql.removeKey, key);
  }

  /** `remove` only marks words as removed. They stay in the file until the index is rewritten. */
  rewrite(): void {
    this.#connection.once(this.#sql.rewrite);
  }

  /** Whether the index has the words of a row as they are split today. */
  isCurrent(key: Stored[], row: StoredRow): boolean {
    return this.#connection.value(this.#sql.get, key) === this.#textOf(row);
  }

  #textOf(row: StoredRow): string {
    return this.#words.indexed(this.positions.map((at) => row[at]));
  }
}
