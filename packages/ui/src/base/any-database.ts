import type { Database, Schema, TableDescription } from '../../../engine/src/index.js';

/** A connection to any app's database, as the elements take it. */
export interface AnyDatabase extends Pick<Database, 'status' | 'monitor'> {
  readonly schema: Schema;
}

/** A record of a table that is known only at run time. */
export type Fields = Readonly<Record<string, unknown>>;

export type ColumnDescription = TableDescription['columns'][number];
export type ValueType = ColumnDescription['type'];

/** The elements name tables and columns by strings, which the engine checks at run time. */
export const untyped = (db: AnyDatabase): Database => db as Database;

export function idOf({ key }: TableDescription, record: Fields): unknown {
  if (key.length === 1) return record[key[0]!];
  return Object.fromEntries(key.map((name) => [name, record[name]]));
}

/** Reads an own property only, because a column may have a name such as `constructor`. */
export function ownValue<Value>(
  table: Readonly<Record<string, Value>> | undefined,
  name: string,
): Value | undefined {
  return table && Object.hasOwn(table, name) ? table[name] : undefined;
}
