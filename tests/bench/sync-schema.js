import { defineSchema, t, table } from 'holdfast';

export const schema = defineSchema({
  version: 1,
  tables: {
    order: table({ title: t.text(), visits: t.integer() }),
    reading: table({ orderId: t.ref('order', { onDelete: 'cascade' }), value: t.real() }),
  },
});
