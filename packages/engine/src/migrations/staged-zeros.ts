import type { Stored } from '../schema/value-type.js';
import type { Connection } from '../sqlite/connection.js';
import { quote } from '../sqlite/ddl.js';

/**
 * Remembers which values in staging tables are -0, since a `REAL` column stores that as 0. A column
 * is known by an object that stays the same when it is renamed, and a row by its rowid.
 */
export class StagedZeros {
  readonly #connection: Connection;
  readonly #rows = new Map<object, Set<number>>();
  /** The sets that triggers refer to by position. */
  readonly #watched: Set<number>[] = [];

  constructor(connection: Connection) {
    this.#connection = connection;
    connection.define('holdfast_forget_zero', 2, ([position, rowid]) => {
      this.#watched[position as number]!.delete(rowid as number);
      return null;
    });
  }

  /** Notes a value that has just been written. */
  note(column: object, rowid: number, value: Stored): void {
    if (Object.is(value, -0)) this.#rowsOf(column).add(rowid);
  }

  /** A value that was read, with its sign. */
  signed(column: object | undefined, rowid: number, value: Stored): Stored {
    return value === 0 && column && this.#rows.get(column)?.has(rowid) ? -0 : value;
  }

  /** Called when the column's rows have got new rowids, which makes the noted ones useless. */
  forget(column: object): void {
    this.#rows.delete(column);
  }

  /** Forgets each value that is overwritten or deleted, for as long as the table is not rebuilt. */
  watch(column: object, table: string, name: string): void {
    const position = this.#watched.push(this.#rowsOf(column)) - 1;
    for (const event of ['DELETE', `UPDATE OF ${quote(name)}`]) {
      this.#connection.once(
        `CREATE TRIGGER ${quote(`holdfast_staging:${crypto.randomUUID()}`)} AFTER ${event} ON ${quote(table)} ` +
          `BEGIN SELECT holdfast_forget_zero(${position}, old._rowid_); END`,
      );
    }
  }

  #rowsOf(column: object): Set<number> {
    let rows = this.#rows.get(column);
    if (!rows) {
      rows = new Set();
      this.#rows.set(column, rows);
    }
    return rows;
  }
}
