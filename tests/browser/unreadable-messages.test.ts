import type { Page } from '@playwright/test';
import { counterIn, expect, outcomeIn, test } from '../support/test.js';

const unreadable = { code: 'WORKER_FAILED', message: expect.stringContaining('could not be read') };

/** Workers lack this class, so they get a `messageerror` for it. */
const keepCertificate = (page: Page) =>
  page.evaluate(async () => {
    const algorithm = { name: 'ECDSA', namedCurve: 'P-256' };
    kept = await RTCPeerConnection.generateCertificate(algorithm);
  });

for (const role of ['leader', 'follower'] as const) {
  test(`a call of the ${role} that the worker cannot read fails, and harms no other`, async ({
    tab,
  }) => {
    const pages = { leader: await tab(), follower: await tab() };
    await keepCertificate(pages[role]);
    const outcomes = await pages[role].evaluate(async () => {
      await hf.start((it) => it.call.gated('running'));
      const calls = [
        db.call.increment('before'),
        db.call.increment(kept),
        db.call.increment('after'),
      ];
      const settled = await Promise.all(calls.map(hf.outcomeOf));
      await db.create('counter', { id: 'gate' });
      return [...settled, await pending];
    });
    expect(outcomes).toMatchObject([
      { value: 1 },
      { ...unreadable, stored: 0 },
      { value: 1 },
      { value: 1 },
    ]);
    expect(await pages.leader.evaluate(() => hf.workersStarted)).toBe(1);
  });
}

test('a call whose result the tab cannot read fails, and says that it was stored', async ({
  tab,
}) => {
  await tab();
  const follower = await tab();
  expect(await follower.evaluate(() => hf.outcomeOf(db.call.compile('n')))).toMatchObject({
    ...unreadable,
    stored: 1,
  });
  expect(await counterIn(follower, 'n')).toBe(1);
});

test('an answer that the worker cannot read undoes the call that asked', async ({ tab }) => {
  const page = await tab();
  await keepCertificate(page);
  await page.evaluate(() => hf.start((it) => it.call.ask('n')).then(() => answer(kept)));
  expect(await outcomeIn(page)).toMatchObject(unreadable);
  expect(await page.evaluate(() => db.call.increment('n'))).toBe(1);
});

test('a call that the worker cannot read undoes the transaction that it is in', async ({ tab }) => {
  const page = await tab();
  await keepCertificate(page);
  const outcomes = await page.evaluate(async () => {
    const transaction = await db.begin();
    await transaction.create('counter', { id: 'n' });
    const write = await hf.outcomeOf(transaction.create('counter', { id: kept }));
    return [write, await hf.outcomeOf(transaction.commit())];
  });
  expect(outcomes).toMatchObject([unreadable, unreadable]);
  expect(await counterIn(page, 'n')).toBeUndefined();
});

test('an argument arrives whole or is refused, however deep it is', async ({ tab }) => {
  const outcomes = await (
    await tab()
  ).evaluate(async () => {
    const seen = new Set();
    let nested = {};
    for (let depth = 1; depth <= 8000; depth++) {
      nested = { inner: nested };
      if (depth % 200 > 0) continue;
      const { value, code, message } = await hf.outcomeOf(db.call.depthOf(nested));
      seen.add(value === depth ? 'whole' : (code ?? message ?? 'cut short'));
    }
    return [...seen];
  });
  expect(outcomes.filter((it) => it !== 'WORKER_FAILED')).toEqual(['whole', 'VALIDATION']);
});
