import type { Page } from '@playwright/test';
import type { StoreFault } from '../site/store-faults.js';
import { connectIn, counterIn, expect, outcomeIn, roleOf, test } from '../support/test.js';

const variant = 'impatient';
const increment = (page: Page) => page.evaluate(() => hf.outcomeOf(db.call.increment('n')));
const breakStore = (page: Page, fault: StoreFault) =>
  page.evaluate((it) => db.call.breakStore(it), fault);
const loseStoreForPage = async (page: Page) => {
  await breakStore(page, 'serverIsLost');
  await page.evaluate(() => void (hf.faultOfNewWorkers = 'serverIsLost'));
};
const stored = async (page: Page) => {
  await page.reload();
  return counterIn(await connectIn(page), 'n');
};

for (const [fault, cure] of [
  ['nextWriteIsDropped', 'in the same worker'],
  ['nextWriteLandsInSilence', 'in the same worker'],
  ['connectionFallsSilent', 'in the same worker'],
  ['allIsDropped', 'by a new worker'],
  ['allLandsInSilence', 'by a new worker'],
  ['blocked', 'by a new worker'],
  ['serverIsLost', 'by a new worker'],
] as const) {
  test(`after the fault ${fault}, the write is stored once, ${cure}`, async ({ tab }) => {
    const [leader, follower] = [await tab({ variant }), await tab({ variant })];
    await increment(follower);
    await breakStore(leader, fault);
    const outcomes = await follower.evaluate(() =>
      Promise.all([db.call.increment('n'), db.count('note'), db.call.increment('n')]),
    );
    expect(outcomes).toEqual([2, 0, 3]);
    const workers = await leader.evaluate(() => hf.workersStarted);
    expect(workers === 1).toBe(cure === 'in the same worker');
    expect(await follower.evaluate(() => db.status.getSnapshot().stalled)).toBeUndefined();
    await follower.close();
    expect(await stored(leader)).toBe(3);
  });
}

test('a tab that can reach IndexedDB takes over from a page that has lost it', async ({ tab }) => {
  const [leader, follower] = [await tab(), await tab()];
  await increment(leader);
  await loseStoreForPage(leader);
  expect(await increment(leader)).toEqual({ value: 2 });
  expect([await roleOf(leader), await roleOf(follower)]).toEqual(['follower', 'leader']);
});

test('while no worker reaches IndexedDB, writes fail clearly and reads go on', async ({ tab }) => {
  const page = await tab();
  await increment(page);
  await loseStoreForPage(page);
  expect(await increment(page)).toMatchObject({
    code: 'STORE_FAILED',
    inDoubt: false,
    message: expect.stringContaining('server lost'),
  });
  expect(await counterIn(page, 'n')).toBe(1);
  await breakStore(page, 'none');
  expect(await increment(page)).toEqual({ value: 2 });
});

test('a store that is blocked for all leaves a write in doubt, and the connection outlives it', async ({
  tab,
}) => {
  const page = await tab({ variant });
  await increment(page);
  await page.evaluate(async () => {
    kept = await hf.blockStore();
    pending = hf.outcomeOf(db.call.increment('n'));
    await hf.until(db.status, (it) => it.stalled === 'store');
  });
  expect(await outcomeIn(page)).toMatchObject({ code: 'STORE_FAILED', inDoubt: true });
  const refused = await page.evaluate(() => hf.outcomeOf(db.create('counter', { id: 'later' })));
  expect([refused.code, refused.inDoubt]).toEqual(['STORE_FAILED', undefined]);

  await page.evaluate(async () => {
    kept();
    await hf.until(db.status, (it) => it.connection === 'open' && !it.stalled);
  });
  const value = await counterIn(page, 'n');
  expect([1, 2]).toContain(value);
  expect(await counterIn(page, 'later')).toBeUndefined();
  expect(await stored(page)).toBe(value);
});

for (const role of ['leader', 'follower'] as const) {
  test(`an abort and the ${role}'s close end during a stall, with true outcomes`, async ({
    tab,
  }) => {
    const pages = { leader: await tab({ variant }), follower: await tab({ variant }) };
    await increment(pages.leader);
    await breakStore(pages.leader, 'allLandsInSilence');
    const outcomes = await pages[role].evaluate(async () => {
      const controller = new AbortController();
      const { call } = db.with({ signal: controller.signal });
      const landed = hf.outcomeOf(call.increment('n'));
      await hf.until(db.status, (it) => it.stalled === 'store');
      const queued = hf.outcomeOf(call.increment('n'));
      controller.abort();
      await db.close();
      return Promise.all([landed, queued]);
    });
    expect(outcomes).toMatchObject([
      { value: 2 },
      { code: expect.stringMatching(/STOPPED|CLOSED/) },
    ]);
    await pages.follower.close();
    expect(await stored(pages.leader)).toBe(2);
  });
}

test('status names a browser without strict durability, and connect one that cannot work', async ({
  blankTab,
}) => {
  const page = await blankTab();
  const [before, after, failure] = await page.evaluate(async () => {
    const lacks = async () => (await hf.open()).status.getSnapshot().lacks;
    const complete = await lacks();
    Reflect.deleteProperty(IDBTransaction.prototype, 'durability');
    const lacking = await lacks();
    Reflect.deleteProperty(String.prototype, 'isWellFormed');
    return [complete, lacking, await hf.outcomeOf(hf.open())];
  });
  expect([before, after]).toEqual([undefined, ['strict durability']]);
  expect(failure).toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('isWellFormed'),
  });
});
