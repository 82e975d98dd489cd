/** The rows that every contender gets. Key and indexes: id, category, price. */
export const CATEGORIES = 100;

export function item(id) {
  const scattered = Math.imul(id, 2654435761) >>> 0;
  return {
    id,
    name: `Part ${scattered.toString(36)} for pump ${id % 977}`,
    category: scattered % CATEGORIES,
    price: ((scattered >>> 8) % 100_000) / 100,
    stock: id % 50,
  };
}

export const items = (from, count) => Array.from({ length: count }, (_, at) => item(from + at));

export const SQL = {
  schema: [
    'CREATE TABLE IF NOT EXISTS item (id INTEGER PRIMARY KEY, name TEXT NOT NULL, category INTEGER NOT NULL, price DOUBLE PRECISION NOT NULL, stock INTEGER NOT NULL)',
    'CREATE INDEX IF NOT EXISTS item_category ON item (category)',
    'CREATE INDEX IF NOT EXISTS item_price ON item (price)',
  ],
  insert: 'INSERT INTO item VALUES ($1, $2, $3, $4, $5)',
  get: 'SELECT * FROM item WHERE id = $1',
  first: 'SELECT * FROM item WHERE id <= $1 ORDER BY id',
  restock: 'UPDATE item SET stock = $1 WHERE id = $2',
  byCategory: 'SELECT * FROM item WHERE category = $1',
  totals: 'SELECT category, CAST(sum(stock) AS INTEGER) AS stock FROM item GROUP BY category',
};
