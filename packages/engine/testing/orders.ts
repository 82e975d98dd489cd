import { type AppOptions, defineApp, defineSchema, t, table } from '../src/index.js';
import type { Store } from '../src/store/store.js';
import { openForTest } from './open-for-test.js';

export const orderTables = {
  order: table(
    {
      id: t.integer(),
      title: t.text(),
      code: t.text().nullable(),
      note: t.text().nullable(),
      hours: t.integer().default(0),
      due: t.datetime().nullable(),
      photo: t.file().nullable(),
    },
    {
      unique: [['code']],
      search: ['title'],
      relations: { lines: { many: 'line' }, tags: { many: 'tag', through: 'tagging' } },
    },
  ),
  line: table({
    id: t.integer(),
    orderId: t.ref('order', { onDelete: 'cascade' }),
    qty: t.integer().default(1),
  }),
  remark: table({
    id: t.integer(),
    lineId: t.ref('line', { onDelete: 'cascade' }),
    text: t.text().default(''),
  }),
  tag: table({ id: t.text() }),
  tagging: table({
    orderId: t.ref('order', { onDelete: 'cascade' }),
    tagId: t.ref('tag', { onDelete: 'cascade' }),
  }),
};

export const orderSchema = defineSchema({
  version: 1,
  tables: orderTables,
  sequences: { invoice: {} },
});

/** Three orders, the first with a line that has a remark, and a second connection whose user is "other". */
export async function openOrders(options: AppOptions & { triggers?: object } = {}, store?: Store) {
  const opened = await openForTest(defineApp({ schema: orderSchema, ...options }), store);
  await opened.db.transaction({ label: 'seed' }, async (tx) => {
    await tx.createMany(
      'order',
      ['Pump', 'Valve', 'Hose'].map((title, at) => ({ id: at + 1, title })),
    );
    await tx.create('line', { id: 1, orderId: 1 });
    await tx.create('remark', { id: 1, lineId: 1 });
    await tx.create('tag', { id: 'urgent' });
  });
  return { ...opened, other: opened.tab('second', 'other') };
}
