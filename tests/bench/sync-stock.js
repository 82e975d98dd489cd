import { times } from './runs.js';

export const STOCK = 100_000;
const JOBS_IN_PUSH = 500;

const create = (table, values) => ({ op: 'create', table, key: values.id, base: {}, values });

export const jobsOf = (part, count) => times(count, (at) => `${part}-job-${at}`);

/** Puts a part on the hub, with open jobs that use one piece of it each. */
export async function addPart(caller, part, jobs) {
  const edits = [create('part', { id: part, sku: part, stock: STOCK })];
  for (const [at, jobId] of jobs.entries()) {
    edits.push(
      create('job', { id: jobId, title: 'Replace the seal of pump 4', done: 0 }),
      create('usage', { id: `${jobId}-usage`, jobId, partId: part, qty: 1 }),
    );
    if (at === jobs.length - 1 || (at + 1) % JOBS_IN_PUSH === 0)
      await caller.push([edits.splice(0)]);
  }
}

export const isPush = ({ url }) => url.endsWith('push');
