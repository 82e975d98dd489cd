import { memoryStore } from '../src/store/memory-store.js';
import type { Store, StoreWrite } from '../src/store/store.js';
import { gate } from './open-for-test.js';

export const quotaError = () => new DOMException('No room.', 'QuotaExceededError');

/** A store in memory that records its writes, and lets a test decide the outcome of the next one. */
export function watchedStore(inner = memoryStore()) {
  const writes: StoreWrite[] = [];
  const fates: ((apply: () => Promise<void>) => Promise<void>)[] = [];
  const store: Store = {
    ...inner,
    write(epoch, write) {
      writes.push(write);
      const apply = () => inner.write(epoch, write);
      return fates.shift()?.(apply) ?? apply();
    },
  };

  /** Holds the next write until the test lets it through or fails it. */
  function hold() {
    const reached = gate();
    const verdict = gate<unknown>();
    fates.push(async (apply) => {
      reached.open();
      const error = await verdict.opened;
      if (error) throw error;
      await apply();
    });
    return { reached: reached.opened, release: () => verdict.open(undefined), fail: verdict.open };
  }

  return { store, writes, fates, hold };
}

export const sizeOf = ({ put }: StoreWrite) =>
  put.reduce((sum, [, value]) => sum + value.length, 0);

/** All that a store holds, to compare it with a later state. */
export async function contentsOf(store: Store) {
  const keys = await store.keys('');
  const values = await store.read(keys);
  return new Map(keys.map((key, at) => [key, values[at]!]));
}

export async function storeWith(contents: Map<string, Uint8Array>) {
  const store = memoryStore();
  await store.write(await store.claim(), { put: [...contents], delete: [] });
  return store;
}
