import { defineSchema, t, table } from 'holdfast';

export const schema = defineSchema({
  version: 1,
  tables: {
    part: table({ sku: t.text(), stock: t.integer().default(0) }, { unique: [['sku']] }),
    job: table({ title: t.text(), note: t.text().nullable(), done: t.boolean().default(false) }),
    usage: table({
      jobId: t.ref('job', { onDelete: 'cascade' }),
      partId: t.ref('part'),
      qty: t.integer(),
    }),
  },
});
