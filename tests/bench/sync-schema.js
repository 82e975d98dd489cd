import { defineSchema, t, table } from 'holdfast';

export const schema = defineSchema({
  version: 1,
  tables: {
    order: table({ title: t.text(), visits: t.integer() }),
    reading: table({ orderId: t.ref('order', { onDelete: 'cascade' }), value: t.real() }),
    part: table({ sku: t.text(), stock: t.integer().default(0) }, { unique: [['sku']] }),
    job: table({ title: t.text(), done: t.boolean().default(false) }),
    usage: table({ jobId: t.ref('job'), partId: t.ref('part'), qty: t.integer() }),
  },
});
