import { defineApp } from 'holdfast';
import { memoryStore, openEngine } from 'holdfast/engine';
import { syncOf, syncWith } from 'holdfast/sync';
import { schema } from './sync-schema.js';

/** It is the procedure of the README. */
async function closeJob(b, jobId) {
  const booked = b.variable(0);
  await b.forEach('usage', { where: { jobId }, onError: 'next' }, async (line, usage) => {
    const part = await line.get('part', usage.partId, { lock: 'exclusive' });
    await line.update('part', part.id, { stock: part.stock - usage.qty });
    booked.value += 1;
    if (part.stock < 0) throw new Error(`${part.sku} is out of stock`);
  });
  await b.update('job', jobId, { done: true });
  return booked.value;
}

/** A real engine that has all that the hub has now, and asks again only when told to. */
export async function openDevice(url, headers, options) {
  const counts = { runs: 0 };
  const app = defineApp({
    schema,
    procedures: {
      closeJob(b, jobId) {
        counts.runs += 1;
        return closeJob(b, jobId);
      },
    },
    sync: syncWith({ url, interval: Infinity, isolation: 'merge', ...options }),
  });
  const db = await openEngine(app, { store: memoryStore() });
  const sync = syncOf(db);
  await sync.setHeaders(headers);
  await sync.now();
  return { db, sync, counts };
}
