import { sql } from 'holdfast';
import { connect } from 'holdfast/client';
import { SQL } from '../items.js';
import { schema } from './holdfast-schema.js';

export const connectHoldfast = (options) =>
  connect({
    name: 'bench',
    schema,
    worker: () => new Worker(new URL('./holdfast.worker.js', import.meta.url), { type: 'module' }),
    ...options,
  });

const storedKey = () =>
  crypto.subtle.importKey('raw', new Uint8Array(32), 'AES-GCM', false, ['encrypt', 'decrypt']);

export async function open({ uuid, encrypted } = {}) {
  const db = await connectHoldfast({ key: encrypted ? await storedKey() : undefined });
  const common = (table) => ({
    restock: (count) => db.call.restock(table, count),
    byCategory: (category) => db.list(table, { where: { category } }),
    totals: () => db.query(sql.raw(SQL.totals.replace('item', table))),
    close: () => db.close(),
  });
  if (!uuid) {
    return {
      ...common('item'),
      insert: (rows) => db.createMany('item', rows),
      add: (row) => db.create('item', row),
      get: (id) => db.get('item', id),
    };
  }

  // UUIDs rise with time, so the row with the nth key is the nth item.
  const keyless = ({ name, category, price, stock }) => ({ name, category, price, stock });
  let ids;
  return {
    ...common('uuidItem'),
    insert: (rows) => db.createMany('uuidItem', rows.map(keyless)),
    add: (row) => db.create('uuidItem', keyless(row)),
    get: (id) => (ids ? db.get('uuidItem', ids[id - 1].id) : db.findLast('uuidItem')),
    learnKeys: async () => void (ids = await db.query(sql`SELECT id FROM uuidItem ORDER BY id`)),
  };
}
