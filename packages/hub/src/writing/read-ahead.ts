import type { Edit, Key, TableModel } from '../../../engine/src/internal.js';
import type { RecordKey, ScopeRows } from '../tables/scope-rows.js';

/**
 * Loads, in one round trip, the records that these edits change and the records that their values
 * refer to, and any `others`.
 */
export function readAhead(
  rows: ScopeRows,
  edits: readonly Edit[],
  others: readonly RecordKey[] = [],
): Promise<void> {
  const addresses = [...others];
  for (const { table, key, values } of edits) {
    addresses.push({ table, key: key! });
    for (const { column, parent } of table.references) {
      const target = Object.hasOwn(values, column.name) ? values[column.name] : null;
      if (target !== null) addresses.push({ table: parent, key: target as Key });
    }
  }
  return rows.load(addresses);
}

/** Loads, in one round trip, all rows that refer to these records. */
export async function readReferrers(rows: ScopeRows, parents: readonly RecordKey[]): Promise<void> {
  const keys = new Map<TableModel, Key[]>();
  for (const { table, key } of parents) {
    const list = keys.get(table);
    if (list) list.push(key);
    else keys.set(table, [key]);
  }
  await Promise.all(
    [...keys].flatMap(([table, list]) =>
      table.referrers.map(({ child, column }) => rows.referrers(child, column, list)),
    ),
  );
}
