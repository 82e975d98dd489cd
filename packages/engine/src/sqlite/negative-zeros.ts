import type { ColumnLayout, TableLayout } from '../schema/layout.js';
import type { Stored, StoredRow } from '../schema/value-type.js';
import type { Connection } from './connection.js';
import { keyMatches, literal, quote, zeroTable } from './ddl.js';

/** The expression that reads a column as it was written, with the sign of a zero. */
export function asWritten(table: TableLayout, { name, type }: ColumnLayout): string {
  if (type.kind !== 'real') return quote(name);
  // The unary plus removes the key's affinity. With the affinity, SQLite would not use the index.
  const key = keyMatches(table, (column) => `+${quote(table.name)}.${quote(column)}`);
  const isListed = `EXISTS (SELECT 1 FROM ${zeroTable(table.name)} WHERE ${key} AND name = ${literal(name)})`;
  return `CASE WHEN ${quote(name)} = 0 AND ${isListed} THEN -0.0 ELSE ${quote(name)} END`;
}

/**
 * Records in a side table which values of a table are -0. SQL compares and calculates correctly
 * only on a `REAL` column, but such a column stores -0 as 0.
 */
export class NegativeZeros {
  readonly #connection: Connection;
  readonly #reals: readonly { readonly name: string; readonly position: number }[];
  readonly #sql: Record<'add' | 'remove', string>;

  constructor(connection: Connection, layout: TableLayout) {
    const table = zeroTable(layout.name);
    this.#connection = connection;
    this.#reals = layout.columns.flatMap(({ name, type }, position) =>
      type.kind === 'real' ? { name, position } : [],
    );
    this.#sql = {
      add: `INSERT INTO ${table} VALUES (?${', ?'.repeat(layout.key.length)})`,
      remove: `DELETE FROM ${table} WHERE ${keyMatches(layout)} AND name = ?`,
    };
  }

  update(key: Stored[], before: StoredRow | undefined, after: StoredRow | undefined): void {
    for (const { name, position } of this.#reals) {
      const isNegative = Object.is(after?.[position], -0);
      if (isNegative === Object.is(before?.[position], -0)) continue;
      this.#connection.run(isNegative ? this.#sql.add : this.#sql.remove, [...key, name]);
    }
  }
}
