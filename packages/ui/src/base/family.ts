import { describeTable, type Schema, type TableDescription } from '../../../engine/src/index.js';

/** Returns the root of a table's family. Locks are reported under the root's name. */
export function rootOf(schema: Schema, table: string): string {
  const parent = describeTable(schema, table).extends;
  return parent === undefined ? table : rootOf(schema, parent);
}

/** A table and its subtypes, by name. */
export function typesOf(schema: Schema, table: string): Map<string, TableDescription> {
  const names = [table, ...(describeTable(schema, table).subtypes ?? [])];
  return new Map(names.map((name) => [name, describeTable(schema, name)]));
}
