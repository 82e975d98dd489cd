import Dexie from 'dexie';

export async function open() {
  const db = new Dexie('bench', { chromeTransactionDurability: 'strict' });
  db.version(1).stores({ item: 'id, category, price' });
  await db.open();
  return {
    insert: (rows) => db.item.bulkAdd(rows),
    add: (row) => db.item.add(row),
    get: (id) => db.item.get(id),
    restock: (count) =>
      db.item
        .where('id')
        .belowOrEqual(count)
        .modify((row) => void (row.stock += 1)),
    byCategory: (category) => db.item.where({ category }).toArray(),
    async totals() {
      const groups = new Map();
      for (const { category, stock } of await db.item.toArray())
        groups.set(category, (groups.get(category) ?? 0) + stock);
      return Array.from(groups, ([category, stock]) => ({ category, stock }));
    },
    close: () => db.close(),
  };
}
