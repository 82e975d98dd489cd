import type { Page } from '@playwright/test';
import { connectIn, counterIn, expect, test } from '../support/test.js';

type Sequel = 'a full disk' | 'an outage';

/** The next write is reported as an abort, whether or not it is stored. Its retry meets `sequel`. */
function loseNextWrite(page: Page, lands: boolean, sequel: Sequel) {
  return page.workers()[0]!.evaluate(
    ([isStored, next]) => {
      const { commit } = IDBTransaction.prototype;
      const { transaction } = IDBDatabase.prototype;
      globalThis.kept = () => {
        IDBTransaction.prototype.commit = commit;
        IDBDatabase.prototype.transaction = transaction;
      };
      IDBTransaction.prototype.commit = function () {
        if (isStored) commit.call(this);
        else this.abort();
        this.dispatchEvent(new Event('abort'));
        if (next === 'an outage') {
          IDBDatabase.prototype.transaction = () => {
            throw new DOMException('The server was lost.', 'UnknownError');
          };
        }
        IDBTransaction.prototype.commit = function () {
          if (this.mode !== 'readwrite') return commit.call(this);
          const value = new DOMException('No room.', 'QuotaExceededError');
          Object.defineProperty(this, 'error', { value }).abort();
        };
      };
    },
    [lands, sequel] as const,
  );
}

for (const lands of [true, false]) {
  const fate = lands ? 'landed' : 'was lost';

  test(`a write that ${fate} is reported so when its retry meets a full disk`, async ({ tab }) => {
    const page = await tab();
    await page.evaluate(() => db.call.increment('n'));
    await loseNextWrite(page, lands, 'a full disk');
    expect(await page.evaluate(() => hf.outcomeOf(db.call.increment('n')))).toMatchObject(
      lands ? { value: 2 } : { code: 'QUOTA_EXCEEDED' },
    );
    await page.reload();
    expect(await counterIn(await connectIn(page), 'n')).toBe(lands ? 2 : 1);
  });

  test(`a write that ${fate} is in doubt during an outage, and the next read shows its fate`, async ({
    tab,
  }) => {
    const page = await tab();
    await page.evaluate(() => db.call.increment('n'));
    await loseNextWrite(page, lands, 'an outage');
    await page.evaluate(() => void (hf.faultOfNewWorkers = 'serverIsLost'));
    const error = await page.evaluate(() =>
      db.call.increment('n').catch(({ code, inDoubt }: any) => ({ code, inDoubt })),
    );
    expect(error).toEqual({ code: 'STORE_FAILED', inDoubt: true });
    await page.evaluate(() => void (hf.faultOfNewWorkers = undefined));
    await page.workers()[0]!.evaluate(() => kept());
    expect(await counterIn(page, 'n')).toBe(lands ? 2 : 1);
  });
}
