import { storeContract } from '../../packages/engine/src/testing/store-contract.js';
import { expect, test } from '../support/test.js';

test('the IndexedDB store keeps the contract of a store', async ({ blankTab }) => {
  const page = await blankTab();
  const results = await page.evaluate(() => hf.runStoreContract());
  for (const [at, [name, { expected }]] of Object.entries(storeContract).entries()) {
    expect.soft(results[at], name).toEqual(expected);
  }
});
