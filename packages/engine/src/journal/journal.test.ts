import { expect, test, vi } from 'vitest';
import { app, schema } from '../../testing/field-app.js';
import { failureOf, gate, openForTest } from '../../testing/open-for-test.js';
import { quotaError, sizeOf, watchedStore } from '../../testing/watched-store.js';
import { type Block, defineApp, sql } from '../index.js';
import { nextTask } from '../timing/timers.js';

/** All that was sent to the engine so far has been run as far as it can go. */
const settle = async () => {
  for (let turn = 0; turn < 10; turn++) await nextTask();
};

test('commits that arrive during a write share the next one', async () => {
  const { store, writes, hold } = watchedStore();
  const { db, engine } = await openForTest(app, store);
  const first = hold();
  writes.length = 0;
  const all = Promise.all(
    Array.from({ length: 300 }, (_, n) => db.create('job', { title: `${n}` })),
  );
  await vi.waitUntil(() => engine.data.journal.lastSeq === 300, 30_000);
  first.release();
  await all;
  expect(writes).toHaveLength(2);
});

test('a commit writes as much in a large database as in an empty one, and takes no snapshot', async () => {
  const { store, writes } = watchedStore();
  const { db, engine } = await openForTest(app, store);
  const commitSize = async () => {
    const snapshot = vi.spyOn(engine.data.shared.connection, 'snapshot');
    writes.length = 0;
    await db.create('job', { title: 'one more' });
    expect(snapshot).not.toHaveBeenCalled();
    snapshot.mockRestore();
    return writes.map(sizeOf);
  };
  const small = await commitSize();
  await db.createMany(
    'job',
    Array.from({ length: 20_000 }, () => ({ title: 'filler' })),
  );
  await engine.data.checkpointer.run();
  expect(await commitSize()).toEqual(small);
});

test('no reply, error, prompt or event leaves before what it could have seen is durable', async () => {
  const reporting = defineApp({
    schema,
    procedures: {
      async report(b) {
        b.progress(await b.count('part'));
        await b.prompt('seen?');
      },
    },
  });
  const { store, hold } = watchedStore();
  const { db, tab } = await openForTest(reporting, store);
  const other = tab('other');
  const heard: string[] = [];
  const note = (what: string) => () => heard.push(what);
  other.bus.subscribe(note('event'));
  const transaction = await other.begin();

  const write = hold();
  const calls = [db.create('part', { sku: 'a' }).then(note('commit'))];
  await write.reached;
  calls.push(
    other.count('part').then(note('read')),
    transaction.count('part').then(note('read in a transaction')),
    other.create('part', { sku: 'a' }).then(note('no error'), note('error')),
    other
      .with({ onProgress: note('progress'), onPrompt: note('prompt') })
      .call.report()
      .then(note('result')),
  );
  other.live('part').subscribe(note('live'));
  await settle();
  expect(heard).toEqual([]);

  write.release();
  await Promise.all(calls);
  expect(heard.toSorted()).toEqual([
    'commit',
    'error',
    'event',
    'live',
    'progress',
    'prompt',
    'read',
    'read in a transaction',
    'result',
  ]);
});

test('after a failed write memory equals the store, and writes resume', async () => {
  const { store, hold } = watchedStore();
  const { db, reopen } = await openForTest(app, store);
  const part = await db.create('part', { sku: 'kept', stock: 1 });
  const events: unknown[] = [];
  db.bus.subscribe((event) => events.push(event.changes));

  const write = hold();
  const lost = [failureOf(db.update('part', part.id, { sku: 'renamed' }))];
  await write.reached;
  lost.push(
    failureOf(db.create('part', { sku: 'kept' })),
    failureOf(db.execute(sql`UPDATE part SET stock = 9`)),
  );
  const read = db.list('part');
  await settle();
  write.fail(quotaError());

  expect((await Promise.all(lost)).map(({ code }) => code)).toEqual(
    Array(3).fill('QUOTA_EXCEEDED'),
  );
  expect(await read).toEqual([part]);
  const next = await db.create('part', { sku: 'renamed' });
  expect(events).toMatchObject([[{ op: 'create', id: next.id }]]);
  expect(await (await reopen()).db.list('part')).toEqual([part, next]);
});

test('a transaction that saw a lost commit cannot commit, even if it handles the STOP', async () => {
  const seen = gate();
  const restock = async (b: Block<typeof schema>) => {
    await b.do({ onStop: 'leave' }, async (inner) => {
      await inner.count('part');
      seen.open();
      await inner.pause(Infinity);
    });
    await b.create('job', { title: 'rests on the lost part' });
  };
  const { store, hold } = watchedStore();
  const { db } = await openForTest(defineApp({ schema, procedures: { restock } }), store);
  const write = hold();
  const calls = [failureOf(db.create('part', { sku: 'lost' }))];
  await write.reached;
  calls.push(failureOf(db.call.restock()));
  await seen.opened;
  write.fail(quotaError());
  expect(await Promise.all(calls)).toMatchObject([
    { code: 'QUOTA_EXCEEDED' },
    { code: 'QUOTA_EXCEEDED' },
  ]);
  expect(await db.count('job')).toBe(0);
});

test('a transaction that saw nothing of a lost commit goes on', async () => {
  const { store, fates } = watchedStore();
  const { db } = await openForTest(app, store);
  const open = await db.begin();
  await open.create('part', { sku: 'patient' });
  fates.push(() => Promise.reject(quotaError()));
  await failureOf(db.create('part', { sku: 'lost' }));
  await open.commit();
  expect(await db.list('part')).toMatchObject([{ sku: 'patient' }]);
});

test('a stored commit is acknowledged though the one after it fails', async () => {
  const { store, hold } = watchedStore();
  const { db } = await openForTest(app, store);
  const [first, second] = [hold(), hold()];
  const stored = db.create('part', { sku: 'stored' });
  await first.reached;
  const lost = failureOf(db.create('part', { sku: 'lost' }));
  await settle();
  second.fail(quotaError());
  first.release();
  expect([(await stored).sku, (await lost).code]).toEqual(['stored', 'QUOTA_EXCEEDED']);
});

test('a write that fails but has landed is acknowledged', async () => {
  const { store, fates } = watchedStore();
  const { db, reopen } = await openForTest(app, store);
  fates.push((apply) => apply().then(() => Promise.reject(new Error('connection lost'))));
  const part = await db.create('part', { sku: 'landed' });
  expect(await (await reopen()).db.list('part')).toEqual([part]);
});

test('an engine that cannot tell whether a write landed stops once it finds that it did', async () => {
  const { store, fates } = watchedStore();
  const { db, reopen } = await openForTest(app, store);
  vi.spyOn(store, 'read').mockRejectedValueOnce(new Error('connection lost'));
  fates.push((apply) => apply().then(() => Promise.reject(new Error('connection lost'))));
  expect((await failureOf(db.create('part', { sku: 'landed' }))).code).toBe('STORE_FAILED');
  expect((await failureOf(db.create('part', { sku: 'landed' }))).code).toBe('LEADER_LOST');
  expect(await (await reopen()).db.count('part')).toBe(1);
});

test('an engine cannot write once another has opened the store', async () => {
  const first = await openForTest(app);
  await first.db.create('part', { sku: 'before' });
  const second = await openForTest(app, first.store);
  expect((await failureOf(first.db.create('part', { sku: 'behind its back' }))).code).toBe(
    'LEADER_LOST',
  );
  expect((await failureOf(first.db.count('part'))).code).toBe('LEADER_LOST');
  expect(await (await second.reopen()).db.list('part')).toMatchObject([{ sku: 'before' }]);
});
