import { expect, test, vi } from 'vitest';
import { openBank, untilWaiting } from '../../testing/bank-app.js';
import { failureOf } from '../../testing/open-for-test.js';
import { Lock } from './lock.js';

const CROWD = 150;

async function withHolder() {
  const bank = await openBank();
  const holder = await bank.ann.begin({ label: 'holder' });
  await holder.get('account', 'a', { lock: 'exclusive' });
  return { ...bank, holder };
}

test('the monitor names at most 100 contexts that one waits for, the holder first', async () => {
  const { db, holder } = await withHolder();
  const calls = Array.from({ length: CROWD }, () => db.update('account', 'a', {}));
  const { waits } = await untilWaiting(db, CROWD);
  expect(waits.map(({ waitsFor }) => waitsFor.length)).toEqual(
    calls.map((_, at) => Math.min(at + 1, 100)),
  );
  expect(waits.at(-1)!.waitsFor[0]!.name).toBe('holder');
  await Promise.all([holder.commit(), ...calls]);
});

test('one signal stops all of its calls through one listener, and no other call', async () => {
  const { db, holder, balances } = await withHolder();
  const abort = new AbortController();
  const added = vi.spyOn(abort.signal, 'addEventListener');
  const removed = vi.spyOn(abort.signal, 'removeEventListener');
  const abortable = db.with({ signal: abort.signal });
  const calls = Array.from({ length: CROWD }, () => failureOf(abortable.delete('account', 'a')));
  const other = db.update('account', 'a', { balance: 1 });
  await abortable.get('account', 'b');
  await untilWaiting(db, CROWD + 1);
  abort.abort();
  expect(new Set((await Promise.all(calls)).map(({ code }) => code))).toEqual(new Set(['STOPPED']));
  await Promise.all([holder.commit(), other]);
  expect(await balances()).toEqual([1, 100, 100]);
  expect([added.mock.calls.length, removed.mock.calls.length]).toEqual([1, 1]);
});

test('releasing records one by one frees the table with the last of them', async () => {
  const { db, batch } = await openBank();
  const removeHold = vi.spyOn(Lock.prototype, 'removeHold');
  const free = await batch(async (b) => {
    const states = [];
    for (const record of await b.list('account', { lock: 'share' })) {
      await b.release(record);
      states.push([await db.isLockFree('account', record.id), await db.isLockFree('account')]);
    }
    return states;
  });
  expect(free).toEqual([
    [true, false],
    [true, false],
    [true, true],
  ]);
  expect(removeHold).toHaveBeenCalledTimes(4);
});
