import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { activityWhen, openBank, queueUp, untilWaiting } from '../../testing/bank-app.js';
import { failureOf } from '../../testing/open-for-test.js';
import { sql } from '../index.js';
import { nextTask } from '../timing/timers.js';

const share = { lock: 'share' } as const;
const exclusive = { lock: 'exclusive' } as const;

describe('modes', () => {
  const targets = ['record', 'table'] as const;
  const modes = ['share', 'exclusive'] as const;
  const locks = targets.flatMap((target) => modes.map((mode) => [target, mode] as const));

  test.each(locks.flatMap((held) => locks.map((wanted) => [...held, ...wanted] as const)))(
    'a %s locked as %s admits a %s lock as %s only if both are shared',
    async (heldOn, held, wantedOn, wanted) => {
      const { ann, bob } = await openBank();
      const [first, second] = [await ann.begin(), await bob.begin()];
      const take = (tx: typeof first, on: string, lock: typeof held) =>
        on === 'table'
          ? tx.lockTable('account', lock, { wait: 0 })
          : tx.get('account', 'a', { lock, wait: 0 });
      await take(first, heldOn, held);

      const free = held === 'share' && wanted === 'share';
      const id = wantedOn === 'table' ? undefined : 'a';
      expect(await second.isLockFree('account', id, wanted)).toBe(free);
      expect(await first.isLockFree('account', id, wanted)).toBe(true);
      if (free) await take(second, wantedOn, wanted);
      else expect((await failureOf(take(second, wantedOn, wanted))).code).toBe('LOCKED');
    },
  );

  test('a read without a lock passes even an exclusive lock on the table', async () => {
    const { ann, balances } = await openBank({ lockTimeout: 0 });
    const tx = await ann.begin();
    await tx.lockTable('account', 'exclusive');
    await tx.deleteMany('account', {});
    expect(await balances()).toEqual([100, 100, 100]);
  });
});

describe('waits', () => {
  test('are served in order, so a reader does not pass a waiting writer', async () => {
    const { db, ann } = await openBank();
    const holder = await ann.begin();
    await holder.get('account', 'a', share);
    const calls = await queueUp(
      db,
      () => db.update('account', 'a', { balance: 1 }),
      () => db.get('account', 'a', share),
      () => db.update('account', 'a', { balance: 2 }),
      () => db.get('account', 'a', share),
    );
    await holder.commit();
    expect((await Promise.all(calls)).map(({ balance }) => balance)).toEqual([1, 1, 2, 2]);
  });

  test('an upgrade goes before those who came earlier', async () => {
    const { db, ann, bob, balances } = await openBank();
    const [upgrader, reader] = [await ann.begin(), await bob.begin()];
    for (const tx of [upgrader, reader]) await tx.get('account', 'a', share);
    const [earlier, upgrade] = await queueUp(
      db,
      () => db.update('account', 'a', { balance: 2 }),
      () => upgrader.update('account', 'a', { balance: 1 }),
    );
    await reader.commit();
    await upgrade;
    await upgrader.commit();
    await earlier;
    expect(await balances()).toEqual([2, 100, 100]);
  });

  test('one that is given up lets those behind it through', async () => {
    const { db, ann } = await openBank();
    await (await ann.begin()).get('account', 'a', share);
    const abort = new AbortController();
    const writer = failureOf(db.with({ signal: abort.signal }).delete('account', 'a'));
    await untilWaiting(db);
    const reader = db.get('account', 'a', share);
    await untilWaiting(db, 2);
    abort.abort();
    expect((await writer).code).toBe('STOPPED');
    expect((await reader).balance).toBe(100);
  });

  test('thousands can queue for one record', async () => {
    const { db, ann, balances } = await openBank();
    const holder = await ann.begin();
    await holder.get('account', 'a', exclusive);
    const calls = Array.from({ length: 2000 }, () =>
      db.execute(sql`UPDATE account SET balance = balance + 1 WHERE id = 'a'`),
    );
    await holder.commit();
    await Promise.all(calls);
    expect(await balances()).toEqual([2100, 100, 100]);
  });

  test('wait: 0 is an error that names the holder, and the transaction goes on', async () => {
    const { ann, bob, balances } = await openBank();
    const start = Date.now();
    await (await ann.begin({ label: 'edit' })).get('account', 'a', exclusive);
    await bob.transaction(async (tx) => {
      const error = await failureOf(tx.update('account', 'a', { balance: 0 }, { wait: 0 }));
      const holder = { name: 'edit', tab: 'left', user: 'ann' };
      expect(error).toMatchObject({ code: 'LOCKED', table: 'account', id: 'a', holder });
      expect(error.holder!.since.getTime()).toBeGreaterThanOrEqual(start);
      expect(error.message).toContain('"edit" (user ann, tab left)');
      await tx.update('account', 'b', { balance: 0 });
    });
    expect(await balances()).toEqual([100, 0, 100]);
  });

  test('a wait lasts 30 s unless the app or the call says otherwise', async () => {
    const { ann, bob, engine } = await openBank();
    await (await ann.begin()).get('account', 'a', exclusive);
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const timedOut = failureOf(bob.get('account', 'a', share));
    while (!engine.hasLockWaits) await nextTask();
    vi.advanceTimersByTime(29_999);
    expect(engine.hasLockWaits).toBe(true);
    vi.advanceTimersByTime(1);
    expect(engine.hasLockWaits).toBe(false);
    expect((await timedOut).code).toBe('LOCK_TIMEOUT');
  });

  test('a timeout is a STOP, which attempt() does not catch', async () => {
    const { ann, run, balances } = await openBank({ lockTimeout: 1 });
    await (await ann.begin()).get('account', 'a', exclusive);
    const call = run(async (b) => {
      await b.update('account', 'b', { balance: 0 });
      await b.attempt((inner) => inner.get('account', 'a', share));
    });
    expect(await failureOf(call)).toMatchObject({ code: 'LOCK_TIMEOUT', holder: { user: 'ann' } });
    expect(await balances()).toEqual([100, 100, 100]);
  });
});

describe('deadlocks', () => {
  async function ring(options = {}) {
    const { db } = await openBank({ lockTimeout: Infinity, ...options });
    const ids = ['a', 'b', 'c'];
    const all = await Promise.all(ids.map((label) => db.begin({ label })));
    await Promise.all(all.map((tx, at) => tx.update('account', ids[at]!, { balance: 0 })));
    const [a, b, c] = all.map(
      (tx, at) => () => tx.get('account', ids[(at + 1) % 3]!, share).then(() => tx.commit()),
    );
    const waiting = await queueUp(db, a!, b!);
    const ends = await Promise.allSettled([...waiting, c!()]);
    return ends.map((end) =>
      end.status === 'fulfilled'
        ? 'ok'
        : `${end.reason.code} ${end.reason.cycle.map(({ name }: { name: string }) => name)}`,
    );
  }

  test('the context that closes a cycle gives way, and is told the cycle', async () => {
    expect(await ring()).toEqual(['ok', 'ok', 'DEADLOCK c,a,b']);
  });

  test('the policy can choose another', async () => {
    const victim = (cycle: { name: string }[]) => cycle.find(({ name }) => name === 'b');
    expect(await ring({ lockPolicy: { victim } })).toEqual(['ok', 'DEADLOCK b,c,a', 'ok']);
  });

  test('a policy that throws is logged, and the cycle is broken all the same', async () => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {});
    const victim = () => {
      throw new Error('No idea');
    };
    expect(await ring({ lockPolicy: { victim } })).toEqual(['ok', 'ok', 'DEADLOCK c,a,b']);
    expect(log).toHaveBeenCalledOnce();
  });

  test('a cycle is found through the order of a queue', async () => {
    const { db, ann, bob } = await openBank({ lockTimeout: Infinity });
    const [first, second] = [await ann.begin(), await bob.begin()];
    await first.get('account', 'a', share);
    await second.get('account', 'b', exclusive);
    const [writer, behindWriter] = await queueUp(
      db,
      () => db.update('account', 'a', { balance: 1 }),
      () => second.get('account', 'a', share),
    );
    const { code, cycle } = await failureOf(first.get('account', 'b', share));
    expect([code, cycle!.map(({ tab }) => tab)]).toEqual(['DEADLOCK', ['left', 'right', 'first']]);
    await writer;
    expect((await behindWriter!).balance).toBe(1);
  });

  test('a cycle is found across tables, records and unique keys', async () => {
    const { ann, bob } = await openBank({ lockTimeout: Infinity });
    const [first, second] = [await ann.begin(), await bob.begin()];
    await first.create('card', { id: '1', accountId: 'a', code: 'x' });
    await second.update('account', 'b', { balance: 0 });
    const table = first.lockTable('account', 'share');
    await untilWaiting(ann);
    const key = second.create('card', { id: '2', accountId: 'a', code: 'X' });
    expect((await failureOf(key)).code).toBe('DEADLOCK');
    await table;
  });
});

describe('the lock policy', () => {
  test('gives the lock of a read that names none', async () => {
    const { ann } = await openBank({
      lockPolicy: { readLock: (_, { user }) => (user === 'ann' ? 'share' : 'none') },
    });
    const tx = await ann.begin();
    await tx.get('account', 'a');
    await tx.get('account', 'b', { lock: 'none' });
    expect(await tx.locks()).toMatchObject([{ id: 'a', mode: 'share' }]);
  });

  test('gives the wait of a request that names none', async () => {
    const wait = vi.fn(() => 0);
    const { ann, bob } = await openBank({ lockPolicy: { wait } });
    await (await ann.begin()).delete('account', 'a');
    expect((await failureOf(bob.delete('account', 'a'))).code).toBe('LOCKED');
    expect((await failureOf(bob.delete('account', 'a', { wait: 1 }))).code).toBe('LOCK_TIMEOUT');
    expect(wait.mock.calls).toMatchObject([[{ kind: 'record', id: 'a' }, { user: 'bob' }]]);
  });

  test('is refused by name when it answers nonsense', async () => {
    const lockPolicy = { readLock: () => 'shared' as never, wait: () => -1 };
    const { ann, bob } = await openBank({ lockPolicy });
    await (await ann.begin()).delete('account', 'a');
    for (const [call, name] of [
      [() => bob.get('account', 'b'), 'lockPolicy.readLock'],
      [() => bob.delete('account', 'a'), 'lockPolicy.wait'],
    ] as const) {
      const { code, message } = await failureOf(call);
      expect([code, message]).toEqual(['MISUSE', expect.stringContaining(name)]);
    }
  });
});

describe('the monitor', () => {
  test('lists transactions, locks and waits, and follows them to their end', async () => {
    const { db, ann, bob } = await openBank();
    const tx = await ann.begin({ label: 'edit' });
    await tx.create('card', { id: '1', accountId: 'a', code: 'x' });
    const removal = bob.delete('account', 'a');
    const { transactions, locks, waits } = await untilWaiting(db);
    expect(transactions).toMatchObject([
      { context: { name: 'edit' }, changes: 1, blocks: [{ label: 'edit' }], trace: undefined },
      { context: { name: 'delete' }, changes: 0 },
    ]);
    expect(locks).toMatchObject([
      { kind: 'record', table: 'card', id: '1', mode: 'exclusive', holder: { user: 'ann' } },
      { kind: 'key', table: 'card', id: ['x'], mode: 'exclusive' },
      { kind: 'reference', table: 'account', id: 'a', mode: 'share' },
      { kind: 'record', table: 'account', id: 'a', holder: { user: 'bob' } },
    ]);
    expect(waits).toMatchObject([
      { kind: 'reference', id: 'a', waiter: { user: 'bob' }, waitsFor: [{ user: 'ann' }] },
    ]);

    const idle = activityWhen(db, (now) => now.transactions.length === 0);
    await Promise.all([tx.commit(), removal]);
    expect(await idle).toEqual({ tabs: expect.any(Array), transactions: [], locks: [], waits: [] });
  });

  test('keeps the stack that began a transaction, if asked to', async () => {
    const { db, batch } = await openBank({ traceTransactions: true });
    let trace: string | undefined;
    await batch(async (b) => {
      await b.transaction(async () => (trace = (await activityWhen(db)).transactions[0]!.trace));
    });
    expect(trace).toContain('Transaction begun');
  });

  test('listeners hear each context start and end, however it ends', async () => {
    const heard: string[] = [];
    const { ann, bob } = await openBank({
      listeners: ({ name, user }) => {
        if (!user) return undefined;
        heard.push(`${user} starts ${name}`);
        return { contextEnd: () => void heard.push(`${user} ends`) };
      },
    });
    await ann.begin({ label: 'edit' });
    await failureOf(bob.get('account', 'none'));
    await ann.close();
    expect(heard).toEqual(['ann starts edit', 'bob starts get', 'bob ends', 'ann ends']);
  });
});
