import { defineApp, defineSchema, t, table } from '../src/index.js';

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

export const app = defineApp({
  schema,
  procedures: {
    async closeJob(b, jobId: string) {
      const booked = b.variable(0);
      await b.forEach('usage', { where: { jobId }, onError: 'next' }, async (line, usage) => {
        const part = await line.get('part', usage.partId, { lock: 'exclusive' });
        await line.update('part', part.id, { stock: part.stock - usage.qty });
        booked.value += 1;
        if (part.stock < 0) throw new Error(`${part.sku} is out of stock`);
      });
      await b.update('job', jobId, { done: true });
      return booked.value;
    },
  },
});
