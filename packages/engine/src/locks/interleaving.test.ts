import fc from 'fast-check';
import { expect, test } from 'vitest';
import { activityWhen, openBank, type schema } from '../../testing/bank-app.js';
import { type DataAccess, HoldfastError, sql } from '../index.js';
import { memoryStore } from '../store/memory-store.js';
import { nextTask } from '../timing/timers.js';

type Data = DataAccess<typeof schema>;
type Handle = Data & { transaction(body: (sub: Handle) => Promise<void>): Promise<void> };
type Values = { from: string; to: string; spare: string; id: string; code: string; sum: number };

const ACCOUNTS = ['a', 'b', 'c', 'd', 'e', 'f'];
const REFUSALS = ['UNIQUE', 'REFERENCE', 'NOT_FOUND', 'STALE_RECORD', 'LOCKED'];
const UNDO = new Error('Changed my mind');

async function add(tx: Data, id: string, sum: number, lock: 'none' | 'share' | 'exclusive') {
  const { balance } = await tx.get('account', id, { lock });
  await nextTask();
  await tx.update('account', id, { balance: balance + sum });
}

/** Each leaves the total as it is. Spare accounts have no money, and come and go. */
const steps = {
  unlocked: (tx, v) => add(tx, v.from, -v.sum, 'none').then(() => add(tx, v.to, v.sum, 'none')),
  locked: (tx, v) => add(tx, v.from, -v.sum, 'share').then(() => add(tx, v.to, v.sum, 'exclusive')),
  text: (tx, { from, to, sum }) =>
    tx.execute(
      sql`UPDATE account SET balance = balance + ${sum} * ((id = ${to}) - (id = ${from})) WHERE id IN (${[from, to]})`,
    ),
  open: (tx, v) => tx.create('account', { id: v.spare, balance: 0 }),
  close: (tx, v) => tx.delete('account', v.spare),
  closeByText: (tx, v) => tx.execute(sql`DELETE FROM account WHERE id = ${v.spare}`),
  lend: (tx, v) => tx.create('loan', { id: v.id, accountId: v.spare }),
  repay: (tx, v) => tx.deleteMany('loan', { where: { accountId: v.spare } }),
  issue: (tx, { id, spare, code }) => tx.create('card', { id, accountId: spare, code, note: code }),
  replace: (tx, { id, from, code }) =>
    tx.execute(sql`REPLACE INTO card VALUES (${id}, ${from}, ${code}, ${code})`),
  upsert: (tx, { id, from, code }) =>
    tx.execute(
      sql`INSERT INTO card VALUES (${id}, ${from}, ${code}, ${code}) ON CONFLICT DO UPDATE SET accountId = ${from}`,
    ),
  recode: (tx, { id, code }) => tx.update('card', id, { code, note: code }, { wait: 0 }),
  move: (tx, v) => tx.updateMany('card', { search: v.code }, { accountId: v.spare }),
  cancel: (tx, v) => tx.delete('card', v.id),
} satisfies Record<string, (tx: Data, values: Values) => Promise<unknown>>;

const step = fc.record({
  name: fc.constantFrom(...(Object.keys(steps) as (keyof typeof steps)[])),
  undone: fc.constantFrom(false, false, false, true),
  from: fc.constantFrom(...ACCOUNTS),
  to: fc.constantFrom(...ACCOUNTS),
  spare: fc.constantFrom('x', 'y', 'z'),
  id: fc.constantFrom('1', '2', '3', '4', '5', '6'),
  code: fc.constantFrom('red', 'RED', 'green', 'blue', 'grey'),
  sum: fc.integer({ min: 1, max: 50 }),
});
const transaction = fc.record({
  inPage: fc.boolean(),
  undone: fc.constantFrom(false, false, false, false, true),
  steps: fc.array(step, { minLength: 1, maxLength: 5 }),
});

const everything = async (db: Data) => ({
  accounts: await db.list('account'),
  cards: await db.list('card'),
  loans: await db.list('loan'),
  red: await db.list('card', { search: 'red' }),
});

/** At a cost of 0, a transaction moves to a fork as soon as it has been interrupted twice. */
const runs = [1, 2, 3, 4].flatMap((seed) => [500, 0].map((forkCost) => ({ seed, forkCost })));

test.each(runs)(
  '8 contexts keep every invariant (seed $seed, forks at $forkCost)',
  async (given) => {
    const { seed, forkCost } = given;
    const store = memoryStore();
    const write = store.write.bind(store);
    // Commits are then visible for a while before they are durable, as they are on a disk.
    store.write = (...args) => nextTask().then(() => write(...args));
    const { db, engine, tab, run, reopen } = await openBank({ lockTimeout: Infinity }, store);
    engine.data.shared.forkCost = forkCost;
    await db.createMany('account', [{ id: 'd' }, { id: 'e' }, { id: 'f' }]);

    const outcomes = new Set<string>();
    const allow = (codes: string[]) => (error: unknown) => {
      if (error instanceof HoldfastError && codes.includes(error.code)) outcomes.add(error.code);
      else if (error !== UNDO) throw error;
    };
    const plans = fc.sample(transaction, { seed, numRuns: 600 });
    const tickets: string[] = [];
    const work = async (page: typeof db) => {
      for (let plan; (plan = plans.pop());) {
        const { steps: planned, undone, inPage } = plan;
        const title = String(plans.length);
        const body = async (tx: Handle) => {
          await tx.create('ticket', { title });
          for (const values of planned) {
            await nextTask();
            const sub = tx.transaction(async (inner) => {
              await steps[values.name](inner, values);
              if (values.undone) throw UNDO;
            });
            await sub.catch(allow(REFUSALS));
          }
          if (undone) throw UNDO;
        };
        const call = inPage ? page.transaction(body) : run((b) => body(b as Handle));
        await call.then(
          () => tickets.push(title),
          (error) => error.message === UNDO.message || allow(['DEADLOCK'])(error),
        );
        const audit = sql`SELECT sum(balance) AS total, (SELECT count(*) FROM
        (SELECT accountId FROM card UNION ALL SELECT accountId FROM loan)
        WHERE accountId NOT IN (SELECT id FROM account)) AS dangling FROM account`;
        expect(await page.query(audit)).toEqual([{ total: 600, dangling: 0 }]);
      }
    };
    await Promise.all(Array.from({ length: 8 }, (_, n) => work(tab(`tab ${n}`))));

    expect([...outcomes].sort()).toEqual([...REFUSALS, 'DEADLOCK'].sort());
    expect((await db.list('ticket')).map(({ title }) => title).sort()).toEqual(tickets.sort());
    expect(await activityWhen(db)).toEqual({
      tabs: expect.any(Array),
      transactions: [],
      locks: [],
      waits: [],
    });
    for (const name of ['account', 'card', 'loan'] as const)
      expect(await db.isLockFree(name)).toBe(true);
    const memory = await everything(db);
    expect(memory.red).toEqual(memory.cards.filter(({ note }) => note!.toLowerCase() === 'red'));
    expect(await everything((await reopen()).db)).toEqual(memory);
  },
);

test('large transactions interleave, and a reader sees each whole or not at all', async () => {
  const { db, run, reopen } = await openBank();
  const SIZE = 4000;
  const fill = (accountId: string) =>
    run(async (b) => {
      const ids = Array.from({ length: SIZE }, (_, n) => accountId + n);
      await b.createMany(
        'card',
        ids.map((id) => ({ id, accountId, code: id })),
      );
      await b.transaction(async (sub) => {
        await sub.execute(sql`DELETE FROM card WHERE accountId = ${accountId} AND id LIKE '%7'`);
        sub.undo('leave');
      });
      await b.execute(sql`UPDATE card SET note = 'done' WHERE accountId = ${accountId}`);
    });
  const filling = Promise.all(['a', 'b', 'c'].map(fill));
  for (let done = 0; done < 3 * SIZE;) {
    const [counts] = await db.query(sql`SELECT count(*) AS rows, count(note) AS done FROM card`);
    done = counts!.done as number;
    expect([counts!.rows, done % SIZE]).toEqual([done, 0]);
    await Promise.race([filling, nextTask()]);
  }
  await filling;
  expect(await (await reopen()).db.count('card', { search: 'done' })).toBe(3 * SIZE);
});

test('long SQL text holds all its rows before it writes the first', async () => {
  const { db, run } = await openBank();
  const ids = Array.from({ length: 5000 }, (_, n) => `n${String(n).padStart(4, '0')}`);
  await db.createMany(
    'account',
    ids.map((id) => ({ id, balance: 0 })),
  );
  await Promise.all([
    db.execute(sql`UPDATE account SET balance = balance + 1`),
    run((b) => add(b, 'n4999', 10, 'exclusive')),
    db.execute(sql`UPDATE account SET balance = balance + 1 WHERE id > 'n4'`),
  ]);
  expect((await db.get('account', 'n4999')).balance).toBe(12);
});
