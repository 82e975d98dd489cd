import { expect, test, vi } from 'vitest';
import { syncWith } from '../../../sync/src/index.js';
import { type BankBlock, openBank, untilWaiting } from '../../testing/bank-app.js';
import { failureOf } from '../../testing/open-for-test.js';
import { Context } from '../runtime/context/context.js';

const CALLS = 200;
const raise = { balance: { increment: 1 } };

const waiters: Record<string, (b: BankBlock, own: string) => Promise<unknown>> = {
  'an update': (b) => b.update('account', 'a', raise),
  'an updateMany': (b) => b.updateMany('account', { where: { id: 'a' } }, raise),
  async 'a read of it and a change to another record'(b, own) {
    await b.get('account', 'a');
    await b.update('account', own, raise);
    await b.get('account', 'a', { lock: 'exclusive' });
    await b.update('account', 'a', raise);
  },
};

test.each(
  Object.keys(waiters).flatMap((name) => [[name, 'no'] as const, [name, 'serializable'] as const]),
)(
  'calls that wait for one record with %s hear of a few commits each, with %s sync',
  async (name, isolation) => {
    const { db, run, balances } = await openBank(
      isolation === 'no' ? {} : { sync: syncWith({ isolation }) },
    );
    const ids = Array.from({ length: CALLS }, (_, at) => `own ${at}`);
    await db.createMany(
      'account',
      ids.map((id) => ({ id })),
    );
    const holder = await db.begin();
    await holder.get('account', 'a', { lock: 'exclusive' });
    const calls = ids.map((id) => run((b) => waiters[name]!(b, id)));
    await untilWaiting(db, CALLS);

    const outdate = vi.spyOn(Context.prototype, 'outdate');
    await Promise.all([holder.commit(), ...calls]);
    expect((await balances())[0]).toBe(100 + CALLS);
    expect(outdate.mock.calls.length).toBeLessThan(3 * CALLS);
  },
);

test.each([1, 255, 256, 257, 600])(
  'a transaction that has read %i records hears of a change to the first and the last, after each read',
  async (count) => {
    const { db } = await openBank();
    const ids = Array.from({ length: count }, (_, at) => `n${1000 + at}`);
    await db.createMany(
      'account',
      ids.map((id) => ({ id })),
    );
    const tx = await db.begin();
    await tx.list('account', { where: { id: { prefix: 'n' } } });
    const ends = new Set([ids[0]!, ids.at(-1)!]);
    for (const id of ends) {
      await db.update('account', id, raise);
      await tx.get('account', id);
      await db.update('account', id, raise);
    }
    for (const id of ends)
      expect((await failureOf(tx.update('account', id, raise))).code).toBe('STALE_RECORD');
  },
);

test('a loop sees each of several commits to a row that it has read ahead', async () => {
  const { db, run } = await openBank();
  const seen = await run(async (b) => {
    const cursor = await b.cursor('account');
    const balances = [(await cursor.last()).balance];
    for (const balance of [1, 2]) {
      await db.update('account', 'c', { balance });
      balances.push((await cursor.last()).balance);
    }
    return balances;
  });
  expect(seen).toEqual([100, 1, 2]);
});

test("a call's log hears of one commit to a table, and of one more after each read", async () => {
  const { db } = await openBank({ sync: syncWith({ isolation: 'serializable' }) });
  const tx = await db.begin();
  const outdate = vi.spyOn(Context.prototype, 'outdate');
  for (const round of [1, 2]) {
    await tx.count('ticket');
    await db.create('ticket', { title: 'heard' });
    await db.create('ticket', { title: 'no news' });
    expect(outdate).toHaveBeenCalledTimes(round);
  }
});
