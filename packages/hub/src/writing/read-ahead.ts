import type { Edit, Key, TableModel } from '../../../engine/src/internal.js';
import type { Address, ScopeRows } from '../tables/scope-rows.js';

/** Reads in one round trip the records that these edits touch or refer to, as far as they tell. */
export function readAhead(rows: ScopeRows, edits: readonly Edit[]): Promise<void> {
  const addresses: Address[] = [];
  for (const { table, key, values } of edits) {
    addresses.push({ table, key: key! });
    for (const { column, parent } of table.references) {
      const target = Object.hasOwn(values, column.name) ? values[column.name] : null;
      if (target !== null) addresses.push({ table: parent, key: target as Key });
    }
  }
  return rows.load(addresses);
}

/** Reads in one round trip all that refers to these records. */
export async function readReferrers(rows: ScopeRows, parents: readonly Address[]): Promise<void> {
  const keys = new Map<TableModel, Key[]>();
  for (const { table, key } of parents) if (!keys.get(table)?.push(key)) keys.set(table, [key]);
  await Promise.all(
    [...keys].flatMap(([table, list]) =>
      table.referrers.map(({ child, column }) => rows.referrers(child, column, list)),
    ),
  );
}
