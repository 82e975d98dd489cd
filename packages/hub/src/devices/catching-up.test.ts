import { expect, test, vi } from 'vitest';
import { type App, t, table } from '../../../engine/src/index.js';
import { failureOf, openForTest } from '../../../engine/testing/open-for-test.js';
import { version } from '../../../engine/testing/versions.js';
import { RecordSet } from '../../../sync/src/ledger/record-set.js';
import { backup, restore } from '../../../transfer/src/index.js';
import { openHub } from '../../testing/open-hub.js';
import { openDevice } from '../../testing/synced-device.js';
import { app, twoDevices } from '../../testing/two-devices.js';
import type { HubMigration } from '../index.js';

const titles = (jobs: { title: string }[]) => jobs.map(({ title }) => title).sort();

test('a device that was away for longer than the log keeps its unsent work, and what it does meanwhile', async () => {
  const { hub, scope, ann, bob, syncAll } = await twoDevices({ limits: { pageItems: 2 } });
  await ann.db.createMany('tag', [
    { id: '1', name: 'a' },
    { id: '2', name: 'b' },
  ]);
  await syncAll();
  await ann.db.transaction(async (tx) => {
    for (const [id, name] of ['1x', '2a', '1b']) await tx.update('tag', id!, { name });
    await tx.update('job', 'j', { title: 'Valve' });
  });
  await ann.sync.now();
  await hub.prune({ days: 0, scope });

  await bob.db.create('job', { title: 'Before' });
  bob.network.send = async (request) => {
    if (!request.url.endsWith('snapshot')) return bob.network.deliver(request);
    bob.network.reconnect();
    await bob.db.update('job', 'j', { note: 'Meanwhile' });
    return bob.network.deliver(request);
  };
  await bob.sync.now();
  expect(await bob.db.get('job', 'j')).toMatchObject({ title: 'Valve', note: 'Meanwhile' });
  expect(titles(await bob.db.list('job'))).toEqual(['Before', 'Valve']);
  expect(await bob.db.list('tag')).toEqual([
    { id: '1', name: 'b' },
    { id: '2', name: 'a' },
  ]);
  expect(await bob.status()).toMatchObject({ unsent: 1, held: 0 });
});

test('a snapshot goes on after a break, shows nothing until it is whole, and has what changed between its pages', async () => {
  const { ann, open } = await twoDevices({ limits: { pageItems: 2 } });
  await ann.db.createMany(
    'job',
    ['a', 'b', 'c', 'x', 'y'].map((id) => ({ id, title: id })),
  );
  await ann.sync.now();
  const cy = await open('cy');
  cy.network.send = (request) => (cy.network.cut(), cy.network.deliver(request));
  await failureOf(cy.sync.now());
  expect(await cy.db.count('job')).toBe(0);

  await ann.db.delete('job', 'a');
  await ann.db.updateMany('job', {}, { note: 'Changed' });
  await ann.db.create('job', { id: 'aa', title: 'Behind the page' });
  await ann.sync.now();
  cy.network.reconnect();
  const counts: number[] = [];
  cy.db.bus.subscribe(({ changes }) => counts.push(changes.length));
  await cy.sync.now();
  expect(await cy.db.list('job')).toEqual(await ann.db.list('job'));
  expect(counts).toEqual([6]);
  // One page, one request that failed, and the four records that were left.
  expect(cy.network.routes.filter((it) => it === 'snapshot').length).toBeLessThanOrEqual(5);
});

test('records and files from before an app had sync go up, also those that refer to each other', async () => {
  const { ann, open } = await twoDevices();
  const { db, store, engine } = await openForTest(app);
  await db.createMany('asset', [
    { id: 'a', name: 'a', parentId: 'b' },
    { id: 'b', name: 'b', parentId: 'a' },
  ]);
  const job = await db.create('job', { title: 'Old', photo: new Blob(['picture']) });
  await db.create('visit', { jobId: job.id, fee: 1n });
  await engine.close();

  const cy = await open('cy', { store });
  expect((await cy.status()).unsent).toBe(3);
  await cy.db.update('job', job.id, { photo: null });
  await cy.sync.now();
  await ann.sync.now();
  expect(await cy.held()).toEqual([]);
  expect([await ann.db.count('asset'), await ann.db.count('visit')]).toEqual([2, 1]);
  expect(await (await ann.db.readFile(job.photo!)).text()).toBe('picture');
});

test('a database that was changed without sync is not synced again, however often it is opened', async () => {
  const { bob, open } = await twoDevices();
  const plain = await bob.reopen(app);
  await plain.db.create('job', { title: 'Unrecorded' });
  await plain.engine.close();
  for (const count of [3, 4]) {
    const { db, sync, engine } = await open('bob', { store: bob.store });
    await db.create('job', { title: 'Later' });
    expect((await failureOf(sync.now())).code).toBe('SYNC_MISMATCH');
    expect(await db.count('job')).toBe(count);
    await engine.close();
  }
});

test('a backup carries unsent work and its files to another device, and nothing is applied twice', async () => {
  const { ann, bob, open, jobsAtHub } = await twoDevices();
  await ann.db.update('job', 'j', { photo: new Blob(['not downloaded']) });
  await ann.sync.now();
  await bob.sync.now();
  await bob.db.create('job', { title: 'Sent by both' });
  bob.network.cutOnTheWayBack();
  await failureOf(bob.sync.now());
  const { photo } = await bob.db.create('job', { title: 'Unsent', photo: new Blob(['mine']) });

  const spare = await open('bob');
  await spare.db.create('job', { title: 'Replaced', photo: new Blob(['replaced']) });
  await restore(spare.db, await backup(bob.db));
  await spare.engine.close();
  const { sync, held, db, store } = await open('bob', { store: spare.store });
  await sync.now();
  expect(titles(await jobsAtHub())).toEqual(['Pump', 'Sent by both', 'Unsent']);
  expect([await held(), await db.list('job')]).toEqual([
    [],
    expect.arrayContaining(await jobsAtHub()),
  ]);
  expect(await (await ann.db.readFile(photo!)).text()).toBe('mine');
  expect(await store.keys('sync:file:')).toEqual([]);
});

test('the records of a backup from before sync go up when it is restored', async () => {
  const { bob, jobsAtHub } = await twoDevices();
  const { db } = await openForTest(app);
  await db.create('job', { title: 'Old', photo: new Blob(['picture']) });
  await restore(bob.db, await backup(db));
  await bob.sync.now();
  expect(titles(await jobsAtHub())).toEqual(['Old', 'Pump']);
  expect(titles(await bob.db.list('job'))).toEqual(['Old', 'Pump']);
});

test('a device whose tables have gone wrong repairs them from a snapshot, and says so', async () => {
  const { ann, bob } = await twoDevices();
  const warned = vi.spyOn(console, 'warn').mockImplementation(() => {});
  bob.engine.data.shared.writeCommitted(() =>
    bob.engine.data.shared.connection.run('DELETE FROM job'),
  );
  await ann.db.update('job', 'j', { title: 'Valve' });
  await ann.sync.now();
  await bob.sync.now();
  expect(titles(await bob.db.list('job'))).toEqual(['Valve']);
  expect(warned).toHaveBeenCalledOnce();
});

const v1 = version(1, { job: table({ title: t.text() }) });
const renamed = version(
  2,
  { job: table({ name: t.text() }) },
  { 2: (m) => m.renameColumn('job', 'title', 'name') },
);
const alter: HubMigration['alter'] = (query) =>
  query('ALTER TABLE job RENAME COLUMN title TO name');
const translate: HubMigration['translate'] = (edit) =>
  JSON.parse(JSON.stringify(edit).replaceAll('"title":', '"name":'));

/** A device has two unsent transactions, and the hub has applied the first, when the hub is upgraded. */
async function upgraded(next: App, migration?: HubMigration) {
  const { hub: before, db, scope } = await openHub({ schema: v1.schema });
  const who = { user: 'ann', scope };
  const old = await openDevice(before, who, v1);
  await old.sync.now();
  await old.db.create('job', { id: 'a', title: 'Applied' });
  old.network.cutOnTheWayBack();
  await failureOf(old.sync.now());
  await old.db.create('job', { id: 'b', title: 'Unsent' });

  const { hub } = await openHub(
    { schema: next.schema, migrations: migration && { 2: migration } },
    db,
  );
  old.network.hub = hub;
  old.network.reconnect();
  expect((await failureOf(old.sync.now())).code).toBe('VERSION_CHANGED');
  expect(await old.status()).toMatchObject({ state: 'failed', unsent: 2, held: 0 });
  expect(await old.db.count('job')).toBe(2);
  await old.engine.close();

  const device = await openDevice(hub, who, next as any, { store: old.store });
  await device.sync.now();
  expect((await device.status()).unsent).toBe(0);
  const records = await (device.db as any).list('job');
  expect(await hub.transaction(who, (tx: any) => tx.list('job'))).toEqual(records);
  return { records, held: await device.held() };
}

test('a device with an older schema is told so, and sends its work after its upgrade', async () => {
  const next = version(2, { job: table({ title: t.text(), done: t.boolean().default(true) }) });
  expect(await upgraded(next)).toMatchObject({
    records: [{ title: 'Applied' }, { title: 'Unsent', done: true }],
    held: [],
  });
});

test('the hub translates work from before a migration', async () => {
  expect(await upgraded(renamed, { alter, translate })).toMatchObject({
    records: [{ name: 'Applied' }, { name: 'Unsent' }],
    held: [],
  });
});

test('work from before a migration that the hub cannot translate is held, and can be read', async () => {
  expect(await upgraded(renamed, { alter, translate: 'hold' })).toMatchObject({
    records: [{ name: 'Applied' }],
    held: [{ problem: { code: 'VERSION_CHANGED' }, changes: [{ new: { title: 'Unsent' } }] }],
  });
});

test('a device that lacks what a commit refers to repairs its tables too', async () => {
  const { ann, bob } = await twoDevices();
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  bob.engine.data.shared.writeCommitted(() =>
    bob.engine.data.shared.connection.run('DELETE FROM job'),
  );
  await ann.db.create('invoice', { jobId: 'j' });
  await ann.sync.now();
  await bob.sync.now();
  expect([await bob.db.count('job'), await bob.db.count('invoice')]).toEqual([1, 1]);
});

test.each([
  ['is not applied again if it is resolved again', true],
  ['is held no longer once the log shows it', false],
])('a transaction that a backup holds, and that was resolved since, %s', async (_, again) => {
  const { ann, bob, syncAll, jobsAtHub } = await twoDevices();
  await ann.db.update('job', 'j', { title: 'Valve' });
  await bob.db.transaction(async (tx) => {
    await tx.update('job', 'j', { title: 'Motor' });
    await tx.create('invoice', { id: 'i', jobId: 'j' });
  });
  await syncAll();
  const file = await backup(bob.db);
  const { id } = (await bob.held())[0]!;
  await bob.sync.resolve(id, 'mine');
  await syncAll();
  await ann.db.delete('invoice', 'i');
  await restore(bob.db, file);
  if (again) await bob.sync.resolve(id, 'mine');
  await syncAll();
  expect([await ann.db.count('invoice'), await bob.db.count('invoice')]).toEqual([0, 0]);
  expect(await bob.status()).toMatchObject({ unsent: 0, held: 0 });
  expect(await bob.db.list('job')).toEqual(await jobsAtHub());
});

test('a snapshot that waits for a lock does not read all tables again at each try', async () => {
  const { hub, scope, ann, bob } = await twoDevices();
  await ann.db.update('job', 'j', { title: 'Valve' });
  await ann.sync.now();
  await hub.prune({ days: 0, scope });
  const form = await bob.db.begin();
  await form.get('job', 'j', { lock: 'share' });
  const reads = vi.spyOn(RecordSet, 'of');
  for (let tries = 0; tries < 3; tries++)
    expect((await failureOf(bob.sync.now())).code).toBe('LOCKED');
  expect(reads).toHaveBeenCalledOnce();
  await form.commit();
  await bob.sync.now();
  expect(titles(await bob.db.list('job'))).toEqual(['Valve']);
});

test('a sequence goes on after the numbers that have come down', async () => {
  const app = version(1, { order: table({ number: t.integer().sequence('number') }) });
  const { hub, scope } = await openHub({ schema: app.schema });
  const numbers = [];
  for (const user of ['ann', 'bob']) {
    const { db, sync } = await openDevice(hub, { user, scope }, app);
    await sync.now();
    numbers.push((await db.create('order', {})).number);
    await sync.now();
  }
  expect(numbers).toEqual([1, 2]);
});
