import { describe, expect, test } from 'vitest';
import { activityWhen, openBank, schema, untilWaiting } from '../../../testing/bank-app.js';
import { failureOf, gate, openForTest } from '../../../testing/open-for-test.js';
import { defineApp } from '../../index.js';

const codeOf = async (call: Promise<unknown>) => (await failureOf(call)).code;
const zero = { balance: 0 };

describe('with a callback', () => {
  test("commits when it returns, and is undone by the page's own error", async () => {
    const { db, balances } = await openBank();
    expect(await db.transaction((tx) => tx.update('account', 'a', zero))).toMatchObject(zero);
    const mine = new RangeError('No');
    const failing = db.transaction(async (tx) => {
      await tx.update('account', 'b', zero);
      throw mine;
    });
    await expect(failing).rejects.toBe(mine);
    expect(await balances()).toEqual([0, 100, 100]);
  });

  test('goes on after a failed sub-transaction or call', async () => {
    const { db, balances } = await openBank();
    await db.transaction(async (tx) => {
      await tx.transaction((sub) => sub.update('account', 'a', zero));
      const failing = tx.transaction(async (sub) => {
        await sub.transaction((inner) => inner.update('account', 'b', zero));
        await sub.get('account', 'none');
      });
      expect(await codeOf(failing)).toBe('NOT_FOUND');
      expect(await codeOf(tx.createMany('account', [{ id: 'd' }, { id: 'a' }]))).toBe('UNIQUE');
      await Promise.all([tx.update('account', 'c', zero), tx.get('account', 'c')]);
    });
    expect(await balances()).toEqual([0, 100, 0]);
  });

  test('hands out copies, which a later write leaves as they are', async () => {
    const { db } = await openBank();
    await db.transaction(async (tx) => {
      const before = await tx.get('account', 'a');
      await tx.update('account', 'a', zero);
      expect(before.balance).toBe(100);
    });
  });
});

describe('with begin()', () => {
  test('a rollback takes committed and open sub-transactions with it', async () => {
    const { db, balances } = await openBank();
    const tx = await db.begin();
    const done = await tx.begin();
    await done.update('account', 'a', zero);
    await done.commit();
    const open = await (await tx.begin()).begin();
    await open.update('account', 'b', zero);
    await tx.rollback();
    expect(await codeOf(open.commit())).toBe('BLOCK_ENDED');
    expect(await db.isLockFree('account')).toBe(true);
    expect(await balances()).toEqual([100, 100, 100]);
  });

  test('the rollback of a sub-transaction leaves the outer one open', async () => {
    const { db, balances } = await openBank();
    const tx = await db.begin();
    await tx.update('account', 'a', zero);
    const sub = await tx.begin();
    await (await sub.begin()).update('account', 'b', zero);
    await sub.rollback();
    await tx.commit();
    await tx.rollback();
    expect(await balances()).toEqual([0, 100, 100]);
  });

  test.each([0, 1, 2])('a rollback ends calls that wait, %i levels down', async (depth) => {
    const { db, ann, balances } = await openBank();
    await (await ann.begin()).get('account', 'a', { lock: 'share' });
    const root = await db.begin();
    await root.update('account', 'b', zero);
    const ended = depth > 0 ? await root.begin() : root;
    const caller = depth > 1 ? await ended.begin() : ended;
    const calls = [caller.delete('account', 'a'), caller.delete('account', 'c')].map(codeOf);
    await untilWaiting(db);
    await ended.rollback();
    expect(await Promise.all(calls)).toEqual(['STOPPED', 'STOPPED']);
    if (depth > 0) await root.commit();
    expect(await balances()).toEqual([100, depth > 0 ? 0 : 100, 100]);
  });
});

describe('misuse', () => {
  test.each(['count', 'begin', 'commit'] as const)(
    '%s() on an outer handle undoes everything',
    async (call) => {
      const { db, balances } = await openBank();
      const tx = await db.begin();
      await tx.update('account', 'a', zero);
      const sub = await tx.begin();
      expect(await codeOf(call === 'count' ? tx.count('account') : tx[call]())).toBe('BLOCK_BUSY');
      expect(await db.isLockFree('account')).toBe(true);
      await failureOf(sub.commit());
      await failureOf(tx.commit());
      expect(await balances()).toEqual([100, 100, 100]);
    },
  );

  test('two sub-transactions at once are refused', async () => {
    const { db, balances } = await openBank();
    const both = db.transaction((tx) =>
      Promise.all(['a', 'b'].map((id) => tx.transaction((sub) => sub.delete('account', id)))),
    );
    expect(await codeOf(both)).toBe('BLOCK_BUSY');
    expect(await balances()).toEqual([100, 100, 100]);
  });

  test('a handle that has ended takes no call', async () => {
    const { db } = await openBank();
    const kept = await db.transaction((tx) => tx);
    expect(await codeOf(kept.delete('account', 'a'))).toBe('BLOCK_ENDED');
    expect(await codeOf(kept.begin())).toBe('BLOCK_ENDED');
  });

  test('a forgotten await stores nothing', async () => {
    const { db, balances } = await openBank();
    const onCall = db.transaction((tx) => void tx.delete('account', 'a'));
    expect(await codeOf(onCall)).toBe('MISSING_AWAIT');
    const onBlock = db.transaction((tx) => void tx.transaction((s) => s.delete('account', 'a')));
    expect(await codeOf(onBlock)).toBe('MISSING_AWAIT');
    expect(await balances()).toEqual([100, 100, 100]);
  });

  test("a trigger's quit() cannot commit the first half of it", async () => {
    const triggers = { ticket: { create: (b: { quit(): never }) => b.quit() } };
    const { db } = await openForTest(defineApp({ schema, triggers }));
    const tx = await db.begin();
    await tx.create('account', { id: 'a' });
    expect(await codeOf(tx.create('ticket', { title: 'Last' }))).toBe('MISUSE');
    expect(await codeOf(tx.commit())).toBe('MISUSE');
    expect(await db.count('account')).toBe(0);
  });

  test('unknown options and a missing body are refused', async () => {
    const { db } = await openBank();
    expect(await codeOf(db.begin({ onError: 'next' } as never))).toBe('MISUSE');
    expect(await codeOf(db.begin(null as never))).toBe('MISUSE');
    expect(await codeOf(db.transaction({} as never))).toBe('MISUSE');
  });
});

describe('a STOP', () => {
  test('by a signal frees the locks of an idle transaction, and answers later calls', async () => {
    const { db, ann, balances } = await openBank();
    const abort = new AbortController();
    const tx = await ann.with({ signal: abort.signal }).begin();
    const sub = await tx.begin();
    await sub.update('account', 'a', zero);
    abort.abort();
    await db.get('account', 'a', { lock: 'exclusive' });
    for (const call of [() => sub.count('account'), () => sub.commit(), () => tx.commit()])
      expect(await codeOf(call())).toBe('STOPPED');
    expect(await balances()).toEqual([100, 100, 100]);
  });

  test('by a signal wins over a commit that follows at once', async () => {
    const { db, balances } = await openBank();
    const abort = new AbortController();
    const aborted = db.with({ signal: abort.signal }).transaction(async (tx) => {
      await tx.update('account', 'a', zero);
      abort.abort();
    });
    expect(await codeOf(aborted)).toBe('STOPPED');
    expect(await codeOf(db.with({ signal: abort.signal }).begin())).toBe('STOPPED');
    expect(await balances()).toEqual([100, 100, 100]);
  });

  test('by the stopAfter of a sub-transaction undoes the whole transaction', async () => {
    const { db, balances } = await openBank();
    const late = db.transaction(async (tx) => {
      await tx.update('account', 'a', zero);
      const free = db.get('account', 'a', { lock: 'share' });
      expect(await codeOf(tx.transaction({ stopAfter: 1 }, () => free))).toBe('STOPPED');
    });
    expect(await codeOf(late)).toBe('STOPPED');
    expect(await balances()).toEqual([100, 100, 100]);
  });

  test('by a deadlock cannot be caught', async () => {
    const { ann, bob, balances } = await openBank();
    const first = await ann.begin();
    await first.update('account', 'a', zero);
    let waiting: Promise<unknown> | undefined;
    const second = bob.transaction(async (tx) => {
      await tx.update('account', 'b', { balance: 1 });
      waiting = first.get('account', 'b', { lock: 'share' });
      await untilWaiting(ann);
      const inner = tx.transaction(async (sub) => {
        const calls = [sub.delete('account', 'a'), sub.count('account')];
        expect(await Promise.all(calls.map(codeOf))).toEqual(['DEADLOCK', 'DEADLOCK']);
      });
      expect(await codeOf(inner)).toBe('DEADLOCK');
    });
    expect(await codeOf(second)).toBe('DEADLOCK');
    expect(await waiting).toMatchObject({ balance: 100 });
    await first.commit();
    expect(await balances()).toEqual([0, 100, 100]);
  });

  test('keeps its code while the transaction waits for the store', async () => {
    const { db, ann, bob, store } = await openBank();
    const abort = new AbortController();
    const tx = await ann.with({ signal: abort.signal }).begin();
    await tx.update('account', 'a', zero);
    const waiter = await bob.begin();
    const [write, writing, stored] = [store.write.bind(store), gate(), gate()];
    store.write = (...args) => (writing.open(), stored.opened.then(() => write(...args)));
    const slow = db.update('account', 'b', zero);
    await writing.opened;
    const sawSlow = tx.get('account', 'b', { lock: 'share' });
    while (await waiter.isLockFree('account', 'b'));
    abort.abort();
    await waiter.lockTable('account', 'share');
    const later = codeOf(tx.count('account'));
    await waiter.locks();
    stored.open();
    expect(await later).toBe('STOPPED');
    await Promise.all([slow, sawSlow]);
  });
});

test('closing a connection undoes its transactions and ends its waits', async () => {
  const { db, ann, bob, balances } = await openBank();
  const other = await bob.begin();
  await other.update('account', 'b', zero);
  const sub = await (await ann.begin()).begin();
  await sub.update('account', 'a', zero);
  const waiting = codeOf(sub.delete('account', 'b'));
  await untilWaiting(db);
  await ann.close();
  expect([await waiting, await codeOf(sub.commit())]).toEqual(['CLOSED', 'CLOSED']);
  await other.commit();
  expect(await activityWhen(db)).toEqual({
    tabs: expect.any(Array),
    transactions: [],
    locks: [],
    waits: [],
  });
  expect(await balances()).toEqual([100, 0, 100]);
});
