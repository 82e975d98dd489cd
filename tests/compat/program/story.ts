// What is written to a database, and what must then be in it. It runs in Node and in a page.
import type { Database } from 'holdfast';
import { first, patch, pump, second, shed } from '../../fixtures/release-1/records.js';
import { tablesOf } from '../../fixtures/release-1/tables-of.js';
import { writable } from '../../fixtures/release-1/writable.js';
import type { app } from './app.js';

export type Db = Database<typeof app>;

const day = '2026-12-19';
const reals = [-0, 0, 12.5, 3, null, 5e-324, -1e300, 2 ** 53 + 2];
/** So many changes make a checkpoint due. */
const readings = Array.from({ length: 800 }, (_, hour) => ({
  day,
  hour,
  r: hour < reals.length ? (reals[hour] ?? null) : hour + 0.25,
}));
const added = { day, hour: 800, r: -0 };
const third = { ...second, id: 'third', code: 'Third', label: 'Added later' };

/** The first part, which ends with enough changes for a checkpoint. */
export async function writeFirstPart(db: Db) {
  await db.nextValue('ticket');
  await db.create('asset', { id: shed.id, name: shed.name });
  await db.create('pump', { id: pump.id, name: pump.name, flow: pump.flow });
  await db.create('specimen', writable(first));
  for (const title of ['Łódź depot', 'Cancelled']) {
    const job = await db.create('job', { title });
    await db.create('jobAsset', { jobId: job.id, assetId: pump.id });
  }
  await db.createMany('reading', readings);
}

/** The second part, which is small enough to stay in the journal. */
export async function writeSecondPart(db: Db) {
  await db.nextValue('ticket');
  await db.create('specimen', writable(second));
  await db.with({ description: 'Yearly check' }).transaction({ label: 'revise' }, async (tx) => {
    await tx.update('pump', pump.id, { flow: -0 });
    await tx.update('specimen', first.id, patch);
    await tx.create('reading', added);
    await tx.delete('job', 1001);
  });
  await db.call.closeJob(1000);
}

export const tablesAfterSecondPart = {
  asset: [shed, { ...pump, flow: -0 }],
  reading: [...readings, added],
  specimen: [{ ...first, ...patch }, second],
  job: [{ id: 1000, title: 'Łódź depot', done: true }],
  jobAsset: [{ jobId: 1000, assetId: pump.id }],
};

/** The third part, which another build writes. It changes and deletes what the first two made. */
export async function writeThirdPart(db: Db) {
  await db.create('specimen', writable(third));
  await db.update('specimen', first.id, { label: 'Wrocław', ratio: -0 });
  await db.update('reading', { day, hour: 0 }, { r: 7 });
  await db.delete('job', 1000);
  await db.delete('asset', pump.id);
  await db.create('job', { id: 2000, title: 'Øresund bridge' });
}

export const tablesAfterThirdPart = {
  asset: [shed],
  reading: [{ day, hour: 0, r: 7 }, ...readings.slice(1), added],
  specimen: [{ ...first, ...patch, label: 'Wrocław', ratio: -0, assetId: null }, second, third],
  job: [{ id: 2000, title: 'Øresund bridge', done: false }],
  jobAsset: [],
};

/** All records of a database or a hub, with the content of their files. */
export async function allTables(source: Parameters<typeof tablesOf>[0]) {
  const [job, jobAsset] = [await source.list('job'), await source.list('jobAsset')];
  return { ...(await tablesOf(source)), job, jobAsset };
}

/** Everything that a database remembers. */
export async function contentsOf(db: Db) {
  return {
    tables: await allTables(db),
    sequences: [await db.currentValue('job'), await db.currentValue('ticket')],
    history: await db.history(),
  };
}
