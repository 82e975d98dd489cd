import type { Reference, TableModel } from '../schema/table-model.js';
import type { Stored } from '../schema/value-type.js';

/** Stored values by column name. */
export type Values = Readonly<Record<string, Stored>>;

/** The two references of a table whose rows pair records, as some relation's `through` says. */
export function endsOf(table: TableModel): readonly [Reference, Reference] | undefined {
  for (const reference of table.references) {
    for (const relation of reference.parent.relations.values()) {
      if (relation.kind !== 'through' || relation.reference !== reference) continue;
      return [reference, relation.onward];
    }
  }
  return undefined;
}

/**
 * Whether a pairing table has no columns but its two ends and an id, so that rows with the same
 * ends are equivalent. With another column, such as a quantity, each row is a record of its own.
 */
export function onlyPairs(table: TableModel): boolean {
  const id = table.keyColumns.length === 1 ? table.keyColumns[0] : undefined;
  const ends = endsOf(table)?.map(({ column }) => column) ?? [];
  return table.columns.every((column) => column === id || ends.includes(column));
}

/** Names a pair by its ends, as its row may have any key. */
export function pairKeyOf(ends: readonly Reference[], values: Values): string {
  return `\0pair${JSON.stringify(ends.map(({ column }) => values[column.name]))}`;
}
