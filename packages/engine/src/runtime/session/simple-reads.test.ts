import { expect, test } from 'vitest';
import { openBank } from '../../../testing/bank-app.js';
import { failureOf } from '../../../testing/open-for-test.js';
import { type AppOptions, sql } from '../../index.js';

test('a plain read sees nothing of an open transaction, which goes on afterwards', async () => {
  const { ann, bob, balances } = await openBank();
  const tx = await ann.begin();
  const reads = [
    () => bob.get('account', 'a').then(({ balance }) => balance),
    () => bob.findFirst('account', {}).then((account) => account?.balance),
    () => bob.queryValue(sql`SELECT min(balance) FROM account`),
    () => bob.list('account').then(([account]) => account?.balance),
  ];
  for (const [balance, read] of reads.entries()) {
    await tx.update('account', 'a', { balance });
    expect(await read()).toBe(100);
  }
  await tx.commit();
  expect(await balances()).toEqual([3, 100, 100]);
});

test('a read that asks for a lock, or whose policy does, is no plain one', async () => {
  const lockPolicy = { readLock: () => 'share' as const };
  for (const [app, query] of [
    [{}, { lock: 'share' }],
    [{ lockPolicy }, {}],
  ] as const) {
    const { ann, bob } = await openBank(app);
    await (await ann.begin()).update('account', 'a', { balance: 0 });
    expect((await failureOf(bob.list('account', { ...query, wait: 0 }))).code).toBe('LOCKED');
    await ann.close();
    await bob.get('account', 'a', query);
    expect(await bob.isLockFree('account')).toBe(true);
  }
});

test.each<[string, AppOptions]>([
  ['statistics', { statistics: true }],
  ['slowQueries', { slowQueries: { warning: 0, report() {} } }],
])('a read is listed in the %s under its own name', async (report, app) => {
  const { db } = await openBank(app);
  await db.findLast('account', {});
  expect(JSON.stringify(await db.monitor[report as 'statistics']())).toContain('"findLast"');
});
