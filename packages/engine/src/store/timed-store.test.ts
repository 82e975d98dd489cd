import { describe, expect, test } from 'vitest';
import { failureOf, gate, openForTest } from '../../testing/open-for-test.js';
import { type Database, defineApp, defineSchema, t, table } from '../index.js';
import { openEngine } from '../runtime/open-engine.js';
import { memoryStore } from './memory-store.js';
import type { Store } from './store.js';

const schema = defineSchema({
  version: 1,
  tables: {
    job: table({ id: t.text() }),
    note: table({ text: t.text(), photo: t.file().nullable() }),
  },
});
const app = defineApp({ schema, storeTimeout: 100 });

type Operation = keyof Store;
type Fate = (perform: () => Promise<any>) => Promise<any>;

const never = new Promise<never>(() => {});
const isDropped: Fate = () => never;
const landsInSilence: Fate = (perform) => perform().then(() => never);

/** A store whose next operations of each kind meet the listed fates, and that can fall silent as a whole. */
function unreliableStore() {
  const inner = memoryStore();
  const fates: Record<Operation, Fate[]> = { claim: [], read: [], keys: [], write: [] };
  const state = { always: undefined as Fate | undefined, claims: 0 };
  const wrap =
    (name: Operation) =>
    (...args: unknown[]) => {
      if (name === 'claim') state.claims += 1;
      const perform = () => (inner[name] as any)(...args);
      return (fates[name].shift() ?? state.always)?.(perform) ?? perform();
    };
  const store: Store = {
    claim: wrap('claim'),
    read: wrap('read'),
    keys: wrap('keys'),
    write: wrap('write'),
  };
  /** Keeps the next write back. The result lets it reach the store. */
  function delayWrite() {
    let land!: () => Promise<unknown>;
    fates.write.push(
      (perform) => new Promise((resolve, reject) => (land = () => perform().then(resolve, reject))),
    );
    return () => land();
  }
  return { store, inner, fates, state, delayWrite };
}

const jobsIn = async (db: Database<typeof app>) => (await db.list('job')).map(({ id }) => id);
const storedJobs = async (store: Store) => jobsIn((await openForTest(app, store)).db);

describe('one write that never answers', () => {
  test.each([
    ['was dropped', isDropped],
    ['has landed', landsInSilence],
  ])('and %s is stored once, and the calls behind it go on', async (_, fate) => {
    const { store, inner, fates } = unreliableStore();
    const { db } = await openForTest(app, store);
    const stalls: unknown[] = [];
    db.status.subscribe(({ stalled }) => stalled !== stalls.at(-1) && stalls.push(stalled));
    fates.write.push(fate);
    const outcomes = await Promise.all([
      db.create('job', { id: 'a' }),
      db.count('note'),
      db.create('job', { id: 'b' }),
    ]);
    expect(outcomes).toEqual([{ id: 'a' }, 0, { id: 'b' }]);
    expect(stalls).toEqual(['store', undefined]);
    expect(await storedJobs(inner)).toEqual(['a', 'b']);
  });

  test('cannot undo later commits by landing late', async () => {
    const { store, inner, delayWrite } = unreliableStore();
    const { db } = await openForTest(app, store);
    const land = delayWrite();
    await db.create('job', { id: 'a' });
    await db.create('job', { id: 'b' });
    const head = await inner.read(['head']);
    await land();
    expect(await inner.read(['head'])).toEqual(head);
    expect(await storedJobs(inner)).toEqual(['a', 'b']);
  });

  test('does not take the store back from an engine that has opened it since', async () => {
    const { store, inner, fates } = unreliableStore();
    const { db } = await openForTest(app, store);
    const reached = gate();
    fates.write.push(() => (reached.open(), never));
    const outcome = failureOf(db.create('job', { id: 'a' }));
    await reached.opened;
    const next = await openForTest(app, inner);
    expect(await outcome).toMatchObject({ code: 'LEADER_LOST' });
    await next.db.create('job', { id: 'b' });
    expect(await storedJobs(inner)).toEqual(['b']);
  });

  test('is reported as not stored if its second try is dropped too', async () => {
    const { store, inner, fates } = unreliableStore();
    const { db } = await openForTest(app, store);
    fates.write.push(isDropped, (fence) => fence(), isDropped);
    const failure = await failureOf(db.create('job', { id: 'a' }));
    // If the store is too slow to tell, the write is in doubt, which is true as well.
    expect(failure.code).toBe('STORE_FAILED');
    await expect.poll(() => db.create('job', { id: 'b' }).catch(() => {})).toEqual({ id: 'b' });
    expect(await storedJobs(inner)).toEqual(['b']);
  });
});

test('a write that is merely slow needs no new claim', async () => {
  const { store, state, fates, delayWrite } = unreliableStore();
  const { db } = await openForTest(app, store);
  const land = delayWrite();
  // As in IndexedDB, the fence's empty write waits behind it.
  fates.write.push((perform) => land().then(perform));
  await db.create('job', { id: 'a' });
  await db.create('job', { id: 'b' });
  expect(state.claims).toBe(1);
});

test('a write that answers late but in time is left alone, however the store numbers its claims', async () => {
  const { store, state, delayWrite } = unreliableStore();
  const { db } = await openForTest(app, store);
  const land = delayWrite();
  db.status.subscribe(({ stalled }) => stalled && void land());
  await db.create('job', { id: 'a' });
  expect(state.claims).toBe(1);
});

describe('a store that falls silent', () => {
  test('leaves its write in doubt, refuses later ones, and serves reads and close', async () => {
    const { store, state } = unreliableStore();
    const db = await openEngine(app, { store });
    await db.create('job', { id: 'before' });
    state.always = isDropped;
    const stopper = new AbortController();
    const doubtful = failureOf(db.create('job', { id: 'a' }));
    const aborted = failureOf(db.with({ signal: stopper.signal }).create('job', { id: 'b' }));
    const read = jobsIn(db);
    stopper.abort();
    expect(await doubtful).toMatchObject({ code: 'STORE_FAILED', inDoubt: true });
    expect((await aborted).inDoubt).not.toBe(true);
    expect(await read).toEqual(['before']);
    expect((await failureOf(db.create('job', { id: 'c' }))).inDoubt).toBe(false);
    expect(db.status.getSnapshot().stalled).toBe('store');
    await db.close();
  });

  test('is never trusted to lack a write that may still land', async () => {
    const { store, inner, fates, delayWrite } = unreliableStore();
    const { db } = await openForTest(app, store);
    const land = delayWrite();
    // Reads work, but no fence can be raised.
    fates.write.push(...Array.from({ length: 100 }, () => isDropped));
    expect(await failureOf(db.create('job', { id: 'a' }))).toMatchObject({ inDoubt: true });
    await land();
    expect(await failureOf(jobsIn(db))).toMatchObject({ code: 'LEADER_LOST' });
    expect(await storedJobs(inner)).toEqual(['a']);
  });

  test('takes writes again when it is back', async () => {
    const { store, inner, state } = unreliableStore();
    const { db } = await openForTest(app, store);
    state.always = isDropped;
    await failureOf(db.create('job', { id: 'a' }));
    state.always = undefined;
    await expect.poll(() => db.create('job', { id: 'b' }).catch(() => {})).toEqual({ id: 'b' });
    expect(db.status.getSnapshot().stalled).toBeUndefined();
    expect(await storedJobs(inner)).toEqual(['b']);
  });

  test('is found to be back without any call, which the status shows', async () => {
    const { store, state } = unreliableStore();
    const { db } = await openForTest(app, store);
    state.always = isDropped;
    await failureOf(db.create('job', { id: 'a' }));
    state.always = undefined;
    const back = gate();
    db.status.subscribe(({ stalled }) => stalled || back.open());
    await back.opened;
    expect(await db.create('job', { id: 'b' })).toEqual({ id: 'b' });
  });

  test('lets close end while a write is under way', async () => {
    const { store, state } = unreliableStore();
    const db = await openEngine(app, { store });
    const reached = gate();
    state.always = () => (reached.open(), never);
    const outcome = failureOf(db.create('job', { id: 'a' }));
    await reached.opened;
    await db.close();
    expect(await outcome).toMatchObject({ code: 'STORE_FAILED', inDoubt: true });
  });

  test.each(['claim', 'read', 'keys', 'write'] as const)('at %s fails the open', async (name) => {
    const { store, fates } = unreliableStore();
    fates[name].push(...Array.from({ length: 100 }, () => isDropped));
    expect(await failureOf(openEngine(app, { store }))).toMatchObject({
      code: 'STORE_FAILED',
      message: expect.stringContaining('not answered within 0.1 s'),
    });
  });
});

test('a read that never answers is made again', async () => {
  const { store, fates } = unreliableStore();
  const { db } = await openForTest(app, store);
  const { photo } = await db.create('note', { text: '', photo: new Blob(['pixels']) });
  fates.read.push(isDropped);
  expect(await (await db.readFile(photo!)).text()).toBe('pixels');
});

test('time in which the thread was busy does not count against the store', async () => {
  const { store, state, fates } = unreliableStore();
  const { db } = await openForTest(app, store);
  fates.write.push(async (perform) => {
    await Promise.resolve();
    for (const end = Date.now() + 300; Date.now() < end;);
    await new Promise((resolve) => setTimeout(resolve));
    return perform();
  });
  await db.create('job', { id: 'a' });
  expect(state.claims).toBe(1);
});

test.each([0, -1, '5', Number.NaN])('a storeTimeout of %s is refused', async (storeTimeout) => {
  const wrong = defineApp({ schema, storeTimeout: storeTimeout as number });
  expect((await failureOf(openEngine(wrong, { store: memoryStore() }))).code).toBe('MISUSE');
});
