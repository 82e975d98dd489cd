import { defineApp, procedure } from 'holdfast';
import { schema } from './schema.js';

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

    addJob: procedure({ label: 'Add a job' }, async (b, title: string) => {
      if (!(await b.exists('part'))) {
        await b.createMany('part', [
          { sku: 'Seal', stock: 20 },
          { sku: 'Valve', stock: 1 },
        ]);
      }
      const job = await b.create('job', { title });
      await b.forEach('part', (line, part) =>
        line.create('usage', { jobId: job.id, partId: part.id, qty: 1 }),
      );
    }),
  },
});
