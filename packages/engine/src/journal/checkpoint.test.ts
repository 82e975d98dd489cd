import { expect, test, vi } from 'vitest';
import { app } from '../../testing/field-app.js';
import { openForTest } from '../../testing/open-for-test.js';
import { contentsOf, quotaError, storeWith, watchedStore } from '../../testing/watched-store.js';

const jobs = (count: number) =>
  Array.from({ length: count }, (_, n) => ({ title: `job ${n} `.repeat(20) }));

test('a checkpoint replaces the journal, and the next writes only the chunks that changed', async () => {
  const { store, writes } = watchedStore();
  const { db, engine, reopen } = await openForTest(app, store);
  await db.createMany('job', jobs(20_000));
  await engine.data.checkpointer.run();
  const chunks = await store.keys('chunk:');
  expect(chunks.length).toBeGreaterThan(10);
  expect(await store.keys('log:')).toEqual([]);

  const job = await db.update('job', (await db.findLast('job'))!.id, { done: true });
  writes.length = 0;
  await engine.data.checkpointer.run();
  const written = writes.flatMap(({ put }) => put.filter(([key]) => key.startsWith('chunk:')));
  expect(written.length).toBeLessThanOrEqual(2);
  expect(await store.keys('chunk:')).toHaveLength(chunks.length);
  expect(await (await reopen()).db.list('job', { where: { done: true } })).toEqual([job]);
});

test('a checkpoint has nothing of an open transaction, which goes on afterwards', async () => {
  const { db, engine, store } = await openForTest(app);
  const open = await db.begin();
  await open.create('job', { title: 'open' });
  await engine.data.checkpointer.run();
  const copy = await storeWith(await contentsOf(store));
  expect(await (await openForTest(app, copy)).db.count('job')).toBe(0);

  await open.commit();
  expect(await db.count('job')).toBe(1);
});

test('commits before, during and after a checkpoint are each there once', async () => {
  const { store, hold } = watchedStore();
  const { db, engine, reopen } = await openForTest(app, store);
  const write = hold();
  const commits = [db.create('job', { title: 'being written' })];
  await write.reached;
  commits.push(db.create('job', { title: 'waiting' }));
  await vi.waitUntil(() => engine.data.journal.lastSeq === 2, 30_000);
  const snapshot = vi.spyOn(engine.data.shared.connection, 'snapshot');
  const checkpoint = engine.data.checkpointer.run();
  await vi.waitUntil(() => snapshot.mock.calls.length, 30_000);
  commits.push(db.create('job', { title: 'after the snapshot' }));
  await vi.waitUntil(() => engine.data.journal.lastSeq === 3, 30_000);
  write.release();
  await checkpoint;
  const created = await Promise.all(commits);
  expect(await (await reopen()).db.list('job')).toEqual(created);
});

test('a checkpoint is dropped if a commit in it is lost', async () => {
  const { store, hold } = watchedStore();
  const { db, engine, reopen } = await openForTest(app, store);
  const write = hold();
  const lost = db.create('job', { title: 'lost' }).catch(() => {});
  await write.reached;
  const snapshot = vi.spyOn(engine.data.shared.connection, 'snapshot');
  const checkpoint = engine.data.checkpointer.run();
  await vi.waitUntil(() => snapshot.mock.calls.length, 30_000);
  write.fail(quotaError());
  await expect(checkpoint).rejects.toMatchObject({ code: 'QUOTA_EXCEEDED' });
  await lost;
  expect(await (await reopen()).db.count('job')).toBe(0);
});

test('a stream of small commits leaves a journal of bounded length', async () => {
  const { db, store, reopen } = await openForTest(app);
  const part = await db.create('part', { sku: 'busy' });
  let longest = 0;
  for (let stock = 1; stock <= 10_000; stock++) {
    await db.update('part', part.id, { stock });
    if (stock % 100 === 0) longest = Math.max(longest, (await store.keys('log:')).length);
  }
  expect(longest).toBeLessThan(5000);
  expect((await (await reopen()).db.get('part', part.id)).stock).toBe(10_000);
});

test('a long journal is checkpointed once things are quiet', async () => {
  const { db, store } = await openForTest(app);
  await db.createMany('job', jobs(10_000));
  await vi.waitUntil(async () => (await store.keys('log:')).length === 0, 30_000);
  expect(await store.keys('chunk:')).not.toEqual([]);
});

test('a commit changes no chunk that a checkpoint has yet to write, and is in the next one', async () => {
  const { store, hold } = watchedStore();
  const { db, engine, reopen } = await openForTest(app, store);
  const { checkpointer, journal } = engine.data;
  await db.createMany('job', jobs(5000));
  // It is in a whole chunk, and not in those of the first write.
  const { id } = (await db.list('job', { offset: 3500, limit: 1 }))[0]!;
  const write = hold();
  const checkpoint = checkpointer.run();
  await write.reached;
  await db.update('job', id, { title: 'during' });
  write.release();
  await checkpoint;
  expect(checkpointer.manifest.seq).toBe(journal.lastSeq - 1);
  // A replay refuses a row that has the new value already.
  const copy = await openForTest(app, await storeWith(await contentsOf(store)));
  expect((await copy.db.get('job', id)).title).toBe('during');

  for (const title of ['after', 'in place']) {
    await db.update('job', id, { title });
    await checkpointer.run();
  }
  expect((await (await reopen()).db.get('job', id)).title).toBe('in place');
});
