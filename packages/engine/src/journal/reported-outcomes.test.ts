import { describe, expect, test } from 'vitest';
import { backup, restore } from '../../../transfer/src/index.js';
import { schema } from '../../testing/field-app.js';
import { failureOf, gate, openForTest } from '../../testing/open-for-test.js';
import { storedAs, version } from '../../testing/versions.js';
import { quotaError, watchedStore } from '../../testing/watched-store.js';
import { type Block, defineApp, type HoldfastError, procedure, sql } from '../index.js';
import { openEngine } from '../runtime/open-engine.js';
import { inDoubt } from '../store/store-failures.js';
import type { Store } from '../store/store.js';
import { nextTask } from '../timing/timers.js';

const app = defineApp({
  schema,
  procedures: {
    each: procedure({ transaction: 'sub' }, async (b: Block<typeof schema>, skus: string[]) => {
      for (const sku of skus) await b.transaction((inner) => inner.create('part', { sku }));
    }),
  },
});

type Apply = () => Promise<void>;
const broken = () => Promise.reject(new Error('connection lost'));
const full = () => Promise.reject(quotaError());
const landsAndFails = (apply: Apply) => apply().then(broken);

const writeFaults: Record<string, (apply: Apply) => Promise<void>> = {
  'meets a full disk': full,
  fails: broken,
  'lands and fails': landsAndFails,
  'lands, and its retry meets a full disk': (apply) =>
    apply().then(() => Promise.reject(inDoubt(quotaError()))),
  'is lost, and its retry meets a full disk': () => Promise.reject(inDoubt(quotaError())),
};

/** A watched store whose next reads can be made to fail. */
function faultyStore(inner?: Store) {
  const watched = watchedStore(inner);
  const { store } = watched;
  const read = store.read.bind(store);
  const outage = { reads: 0 };
  store.read = (keys) => (outage.reads-- > 0 ? broken() : read(keys));
  const mend = () => void (watched.fates.length = outage.reads = 0);
  return { ...watched, outage, mend };
}
type Faulty = ReturnType<typeof faultyStore>;

const nextFaults: Record<string, (faulty: Faulty) => unknown> = {
  'all is well': () => {},
  'the next write meets a full disk': ({ fates }) => fates.push(full),
  'the next write fails': ({ fates }) => fates.push(broken),
  'the next write lands and fails': ({ fates }) => fates.push(landsAndFails),
  'the next read fails': ({ outage }) => (outage.reads = 1),
  'all reads fail': ({ outage }) => (outage.reads = Infinity),
};

const pairs = Object.keys(writeFaults).flatMap((first) =>
  Object.keys(nextFaults).map((second) => [first, second] as const),
);

const outcomeOf = (call: Promise<unknown>) =>
  call.then(
    () => undefined,
    (thrown: HoldfastError) => thrown,
  );

function expectTrue(error: HoldfastError | undefined, isStored: boolean) {
  if (!error?.inDoubt) return expect(isStored, error?.message).toBe(error === undefined);
  expect(error.code).toBe('STORE_FAILED');
  expect(error.message).toContain('in doubt');
  expect(error.message).not.toContain('not stored');
}

const skusIn = async ({ db }: { db: Awaited<ReturnType<typeof openForTest<typeof app>>>['db'] }) =>
  (await db.list('part')).map(({ sku }) => sku);

async function settle() {
  for (let turn = 0; turn < 10; turn++) await nextTask();
}

describe.each(pairs)('a write %s, and then %s', (first, second) => {
  /** Strikes the write after `passed` others. */
  function strike(faulty: Faulty, passed = 0, before?: () => Promise<void>) {
    for (let at = 0; at < passed; at++) faulty.fates.push((apply) => apply());
    faulty.fates.push(async (apply) => {
      await before?.();
      nextFaults[second]!(faulty);
      return writeFaults[first]!(apply);
    });
  }
  const canBeRead = !second.includes('read');

  test('the commits that share it, wait behind it and come later each hear their own outcome', async () => {
    const faulty = faultyStore();
    const { db, reopen } = await openForTest(app, faulty.store);
    const calls = new Map<string, Promise<HoldfastError | undefined>>();
    const create = (sku: string) => void calls.set(sku, outcomeOf(db.create('part', { sku })));
    const ahead = faulty.hold();
    const struck = gate();
    strike(faulty, 0, async () => {
      create('behind');
      await settle();
      struck.open();
    });
    create('ahead');
    await ahead.reached;
    ['shares', 'shares too'].forEach(create);
    await settle();
    ahead.release();
    await struck.opened;
    await Promise.all(calls.values());
    create('later');
    await Promise.all(calls.values());
    faulty.mend();
    const inMemory = await skusIn({ db }).catch((error: HoldfastError) => error.code);

    const stored = await skusIn(await reopen());
    for (const [sku, call] of calls) expectTrue(await call, stored.includes(sku));
    expect([stored, 'LEADER_LOST']).toContainEqual(inMemory);
    const doubts = [];
    for (const [sku, call] of calls) if ((await call)?.inDoubt) doubts.push(sku);
    const isOpen = !canBeRead && first !== 'meets a full disk';
    expect(doubts).toEqual(isOpen ? ['shares', 'shares too'] : []);
  });

  test('a call of several transactions says how many it stored', async () => {
    const faulty = faultyStore();
    const { db, reopen } = await openForTest(app, faulty.store);
    strike(faulty, 2);
    const error = await outcomeOf(db.call.each(['a', 'b', 'c', 'd']));
    faulty.mend();
    const { length } = await skusIn(await reopen());
    const certain = error ? error.stored! : 4;
    expect(error?.inDoubt ? [certain, certain + 1] : [certain]).toContain(length);
  });

  test('a migration is reported as it is stored', async () => {
    const tables = { part: schema.tables.part };
    const { store, engine } = await storedAs(tables, { part: [{ sku: 'old' }] });
    await engine.close();
    const faulty = faultyStore(store);
    strike(faulty);
    const next = version(2, tables, { 2: (m) => m.execute(sql`UPDATE part SET sku = 'new'`) });
    const error = await outcomeOf(openForTest(next, faulty.store));
    const refusal = await outcomeOf(openForTest(version(1, tables), store));
    expectTrue(error, refusal?.code === 'VERSION_CHANGED');
    if (canBeRead) expect(error?.inDoubt).toBeFalsy();
  });

  test('a restore is reported as it is stored', async () => {
    const faulty = faultyStore();
    const { db, reopen } = await openForTest(app, faulty.store);
    const empty = await backup(db);
    await db.create('part', { sku: 'since' });
    strike(faulty);
    const error = await outcomeOf(restore(db, empty));
    faulty.mend();
    const inMemory = await skusIn({ db }).catch(({ code }: HoldfastError) => code);
    const stored = await skusIn(await reopen());
    expectTrue(error, stored.length === 0);
    expect(inMemory).toEqual(error?.inDoubt ? 'LEADER_LOST' : stored);
  });

  test('a change of the key is reported as it is stored', async () => {
    const newKey = () =>
      crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, ['encrypt', 'decrypt']);
    const [old, next] = [await newKey(), await newKey()];
    const faulty = faultyStore();
    const { store } = faulty;
    const db = await openEngine(app, { store, key: old });
    strike(faulty);
    const error = await outcomeOf(db.changePassphrase(old, next));
    faulty.mend();
    await db.close();
    const refusal = await outcomeOf(openEngine(app, { store, key: next }).then((it) => it.close()));
    expectTrue(error, refusal === undefined);
    if (canBeRead) expect(error?.inDoubt).toBeFalsy();
  });
});

test('a write that landed is acknowledged, though the next write meets a full disk', async () => {
  const { store, fates } = watchedStore();
  const { db, reopen } = await openForTest(app, store);
  fates.push(landsAndFails, full);
  const part = await db.create('part', { sku: 'landed' });
  expect(await (await reopen()).db.list('part')).toEqual([part]);
});

test('a retry that meets a full disk is QUOTA_EXCEEDED if the first attempt did not land', async () => {
  const { store, fates } = watchedStore();
  const { db } = await openForTest(app, store);
  fates.push(() => Promise.reject(inDoubt(quotaError())));
  expect((await failureOf(db.create('part', { sku: 'a' }))).code).toBe('QUOTA_EXCEEDED');
});

test.for([
  [true, false],
  [true, true],
  [false, false],
  [false, true],
])(
  'a failed write is reported truly after a new leader has written (landed: %s, checkpoint: %s)',
  async ([lands, checkpoints]) => {
    const { store, fates } = watchedStore();
    const { db, reopen } = await openForTest(app, store);
    fates.push(async (apply) => {
      if (lands) await apply();
      const rival = await openForTest(app, store);
      await rival.db.create('part', { sku: 'theirs' });
      if (checkpoints) await rival.engine.data.checkpointer.run();
      return broken();
    });
    const error = await failureOf(db.create('part', { sku: 'mine' }));
    expect(error).toMatchObject({ code: 'STORE_FAILED', inDoubt: lands || checkpoints });
    expect((await skusIn(await reopen())).includes('mine')).toBe(lands);
  },
);

test.for(['aborted', 'closed'])('a call that is %s while its write lands succeeds', async (how) => {
  const { store, hold, fates } = watchedStore();
  const { db, reopen } = await openForTest(app, store);
  const controller = new AbortController();
  const write = hold();
  fates.push(full);
  const call = db.with({ signal: controller.signal }).create('part', { sku: 'a' });
  await write.reached;
  const ending = how === 'closed' ? db.close() : controller.abort();
  await settle();
  write.release();
  const [part] = await Promise.all([call, ending]);
  fates.length = 0;
  expect(await (await reopen()).db.list('part')).toEqual([part]);
});

test.for(['aborted', 'closed'])(
  'a call that is %s during a write that ends in doubt reports the doubt',
  async (how) => {
    const { store, fates, outage } = faultyStore();
    const { db } = await openForTest(app, store);
    const controller = new AbortController();
    fates.push(async (apply) => {
      void (how === 'closed' ? db.close() : controller.abort());
      await settle();
      outage.reads = Infinity;
      return landsAndFails(apply);
    });
    const call = db.with({ signal: controller.signal }).create('part', { sku: 'a' });
    expect(await failureOf(call)).toMatchObject({ code: 'STORE_FAILED', inDoubt: true });
  },
);

test('a call of several transactions that loses its leader says how many it stored', async () => {
  const { store, fates } = watchedStore();
  const { db } = await openForTest(app, store);
  fates.push(
    (apply) => apply(),
    (apply) => store.claim().then(apply),
  );
  const error = await failureOf(db.call.each(['a', 'b']));
  expect(error).toMatchObject({ code: 'LEADER_LOST', stored: 1 });
});
