import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { storeContract } from '../../packages/engine/testing/store-contract.js';
import { expect, test } from '../support/test.js';

test('the IndexedDB store keeps the contract of a store', async ({ blankTab }) => {
  const page = await blankTab();
  const results = await page.evaluate(() => hf.runStoreContract());
  for (const [at, [name, { expected }]] of Object.entries(storeContract).entries()) {
    expect.soft(results[at], name).toEqual(expected);
  }
});

test('Chromium keeps IndexedDB in the back end that was asked for', async ({ tab, profile }) => {
  const asked = process.env.HOLDFAST_INDEXEDDB;
  test.skip(!asked, 'HOLDFAST_INDEXEDDB is not set.');
  await tab();
  const folders = readdirSync(join(profile.folder, 'Default', 'IndexedDB'));
  expect(folders.some((name) => name.endsWith('.leveldb')) ? 'leveldb' : 'sqlite').toBe(asked);
});

test('a value whose file the browser has lost is named as damage, and the rest can be salvaged', async ({
  tab,
  blankTab,
  profile,
}) => {
  const first = await tab();
  await first.evaluate(async () => {
    await db.create('counter', { id: 'kept' });
    const noise = () =>
      btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(60_000))));
    await db.create('note', { text: noise() + noise() + noise() });
    await db.close();
  });
  await profile.kill();
  const folder = join(profile.folder, 'Default', 'IndexedDB');
  const blobs = readdirSync(folder).filter((name) => name.endsWith('.blob'));
  test.skip(blobs.length === 0, 'This Chromium does not keep large values in files.');
  for (const name of blobs) rmSync(join(folder, name), { recursive: true });

  const page = await blankTab();
  const storeKey = 'log:0000000000000002';
  expect(await page.evaluate(() => hf.outcomeOf(hf.open()))).toMatchObject({
    code: 'STORE_CORRUPT',
    storeKey,
  });
  const salvaged = await page.evaluate(async () => {
    const remains = await hf.open({ salvage: true });
    return [remains.status.getSnapshot().damaged, await remains.list('counter')];
  });
  expect(salvaged).toEqual([expect.arrayContaining([storeKey]), [{ id: 'kept', value: 0 }]]);
});

test('a write is refused for the cause of its abort, though its requests report only an AbortError', async ({
  tab,
}) => {
  const page = await tab();
  await page.workers()[0]!.evaluate(() => {
    IDBTransaction.prototype.commit = function () {
      if (this.mode !== 'readwrite') return;
      const value = new DOMException('No room.', 'QuotaExceededError');
      Object.defineProperty(this, 'error', { value }).abort();
    };
  });
  expect(await page.evaluate(() => hf.outcomeOf(db.call.increment('n')))).toMatchObject({
    code: 'QUOTA_EXCEEDED',
  });
});

test('two deletes of a database at once both succeed', async ({ tab }) => {
  const page = await tab();
  await page.evaluate(() => db.call.increment('n'));
  const left = await page.evaluate(async () => {
    await Promise.all([hf.deleteDatabase('test'), hf.deleteDatabase('test')]);
    return (await hf.open()).count('counter');
  });
  expect(left).toBe(0);
});
