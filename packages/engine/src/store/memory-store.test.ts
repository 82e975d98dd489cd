import { expect, test } from 'vitest';
import { storeContract } from '../../testing/store-contract.js';
import { memoryStore } from './memory-store.js';

test.each(Object.entries(storeContract))('%s', async (_, { run, expected }) => {
  const store = memoryStore();
  expect(await run(() => store)).toEqual(expected);
});
