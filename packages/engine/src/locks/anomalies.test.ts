import { describe, expect, test } from 'vitest';
import { openBank, schema, untilWaiting } from '../../testing/bank-app.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { defineApp, sql } from '../index.js';

const levels = ['no locks', 'share locks', 'table locks'] as const;
type Level = (typeof levels)[number];

/** Two transactions whose reads lock as the level says. A step that has to wait is passed over. */
async function twoAt(level: Level) {
  const bank = await openBank({
    lockTimeout: Infinity,
    lockPolicy: { readLock: (_, { user }) => (user && level === 'share locks' ? 'share' : 'none') },
  });
  const actor = async (db: typeof bank.db) => {
    const tx = await db.begin();
    let steps: Promise<unknown> = Promise.resolve();
    let failed = false;
    const seen: number[] = [];
    const step = async (work: () => Promise<unknown>) => {
      const fail = () => ((failed = true), tx.rollback());
      steps = steps.then(() => (failed ? undefined : work())).catch(fail);
      await Promise.race([steps, untilWaiting(bank.db)]);
    };
    const read = (work: () => Promise<number>) =>
      step(async () => {
        if (level === 'table locks') await tx.lockTable('account', 'share');
        seen.push(await work());
      });
    return {
      seen,
      read: (id: string) => read(async () => (await tx.get('account', id)).balance),
      count: () => read(() => tx.count('account')),
      write: (id: string, balance: () => number) =>
        step(() => tx.update('account', id, { balance: balance() })),
      create: (id: string) => step(() => tx.create('account', { id })),
      commit: () => step(() => tx.commit()),
      rollback: () => step(() => tx.rollback()),
      committed: async () => (await steps, !failed),
    };
  };
  const [one, two] = [await actor(bank.ann), await actor(bank.bob)];
  const end = async () => {
    await one.commit();
    await two.commit();
    return (await Promise.all([one.committed(), two.committed()])).every(Boolean);
  };
  return { one, two, end, balances: bank.balances };
}

/** Each plays a schedule, and says whether the anomaly came about. */
const anomalies: Record<string, (both: Awaited<ReturnType<typeof twoAt>>) => Promise<boolean>> = {
  async 'dirty write'({ one, two, end, balances }) {
    await one.write('a', () => 1);
    await two.write('a', () => 2);
    await two.write('b', () => 2);
    await one.write('b', () => 1);
    await end();
    const [a, b] = await balances();
    return a !== b;
  },
  async 'aborted read'({ one, two, end }) {
    await one.write('a', () => 1);
    await two.read('a');
    await one.rollback();
    await end();
    return two.seen[0] !== 100;
  },
  async 'intermediate read'({ one, two, end }) {
    await one.write('a', () => 1);
    await two.read('a');
    await one.write('a', () => 2);
    await end();
    return two.seen[0] !== 100 && two.seen[0] !== 2;
  },
  async 'circular information flow'({ one, two, end }) {
    await one.write('a', () => 1);
    await two.write('b', () => 2);
    await one.read('b');
    await two.read('a');
    await end();
    return one.seen[0] === 2 && two.seen[0] === 1;
  },
  async 'lost update'({ one, two, end, balances }) {
    for (const each of [one, two]) await each.read('a');
    for (const each of [one, two]) await each.write('a', () => each.seen[0]! + 1);
    return (await end()) && (await balances())[0] !== 102;
  },
  async 'read skew'({ one, two, end }) {
    await one.read('a');
    await two.write('a', () => 50);
    await two.write('b', () => 150);
    await two.commit();
    await one.read('b');
    await end();
    return one.seen[0]! + one.seen[1]! !== 200;
  },
  async 'write skew'({ one, two, end }) {
    for (const each of [one, two]) for (const id of ['a', 'b']) await each.read(id);
    await one.write('a', () => 0);
    await two.write('b', () => 0);
    return end();
  },
  async phantom({ one, two, end }) {
    await one.count();
    await two.create('d');
    await two.commit();
    await one.count();
    await end();
    return one.seen[0] !== one.seen[1];
  },
  async 'write skew on a predicate'({ one, two, end }) {
    for (const each of [one, two]) await each.count();
    await one.create('d');
    await two.create('e');
    return end();
  },
};

const remaining: Record<Level, string[]> = {
  'no locks': ['read skew', 'write skew', 'phantom', 'write skew on a predicate'],
  'share locks': ['phantom', 'write skew on a predicate'],
  'table locks': [],
};

describe.each(levels)('with %s', (level) => {
  for (const [name, occurs] of Object.entries(anomalies)) {
    const remains = remaining[level].includes(name);
    test(`${name} ${remains ? 'remains' : 'does not occur'}`, async () => {
      expect(await occurs(await twoAt(level))).toBe(remains);
    });
  }
});

test('a value that was read by SQL text can be overwritten without notice', async () => {
  const { db, ann, balances } = await openBank();
  await ann.transaction(async (tx) => {
    const balance = await tx.queryValue<number>(sql`SELECT balance FROM account WHERE id = 'a'`);
    await db.update('account', 'a', { balance: 0 });
    await tx.update('account', 'a', { balance: balance! + 1 });
  });
  expect(await balances()).toEqual([101, 100, 100]);
});

test('SQL text does not overwrite what a trigger of its own earlier row wrote', async () => {
  const app = defineApp({
    schema,
    triggers: {
      account: {
        assign: {
          balance: async (b, { id }) => {
            if (id === 'a')
              await b.execute(sql`UPDATE account SET balance = balance + 5 WHERE id = 'b'`);
          },
        },
      },
    },
  });
  const { db } = await openForTest(app);
  await db.createMany('account', [{ id: 'a' }, { id: 'b' }]);
  const error = await failureOf(db.execute(sql`UPDATE account SET balance = balance + 1`));
  expect(error).toMatchObject({ code: 'STALE_RECORD', id: 'b', field: 'balance' });
  expect(await db.count('account', { where: { balance: 100 } })).toBe(2);
});
