import { expect, increment, roleOf, storedCounters, test } from './browser-test.js';

const variant = 'impatient';

/** CI leaves out the tests with this tag. They spend most of their time waiting for deadlines. */
const thorough = { tag: '@thorough' };

for (const [fault, details] of [
  ['nextWriteIsDropped', thorough],
  ['nextWriteLandsInSilence', {}],
  ['connectionFallsSilent', thorough],
  ['allIsDropped', thorough],
  ['allLandsInSilence', thorough],
  ['blocked', {}],
  ['serverIsLost', {}],
] as const) {
  test(`after the fault ${fault}, the write is stored once`, details, async ({ tab }) => {
    const page = await tab({ variant });
    await increment(page);
    const outcomes = await page.run(async (it) => {
      await db.call.breakStore(it);
      return Promise.all([db.call.increment('n'), db.count('note'), db.call.increment('n')]);
    }, fault);
    expect(outcomes).toEqual([2, 0, 3]);
    expect(await storedCounters(page)).toEqual({ n: 3 });
  });
}

test('a tab that can reach IndexedDB takes over from a page that has lost it', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  await increment(leader);
  await leader.run(() => db.call.breakStore((hf.faultOfNewWorkers = 'serverIsLost')));
  expect(await increment(leader)).toEqual({ value: 2 });
  expect([await roleOf(leader), await roleOf(follower)]).toEqual(['follower', 'leader']);
});

test(
  'a store that is blocked for all leaves a write in doubt, and the connection outlives it',
  thorough,
  async ({ tab }) => {
    const page = await tab({ variant });
    await increment(page);
    await page.run(async () => void (kept = await hf.blockStore()));
    expect(await increment(page)).toMatchObject({ code: 'STORE_FAILED', inDoubt: true });
    const value = await page.run(async () => {
      kept();
      await hf.until(db.status, (it) => it.connection === 'open' && !it.stalled);
      return db.call.increment('n');
    });
    expect([2, 3]).toContain(value);
    expect(await storedCounters(page)).toEqual({ n: value });
  },
);
