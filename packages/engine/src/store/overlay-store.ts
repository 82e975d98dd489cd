import { memoryStore } from './memory-store.js';
import type { Store } from './store.js';

export type ReadableStore = Pick<Store, 'read' | 'keys'>;

/**
 * A store that reads from `base` but keeps its own writes in memory, so `base` is never changed.
 */
export function overlayStore(base: ReadableStore): Store {
  const own = memoryStore();
  const hidden = new Set<string>();
  return {
    claim: () => own.claim(),
    async read(keys) {
      const [mine, theirs] = await Promise.all([own.read(keys), base.read(keys)]);
      return keys.map((key, at) => (hidden.has(key) ? mine[at] : theirs[at]));
    },
    async keys(prefix) {
      const theirs = (await base.keys(prefix)).filter((key) => !hidden.has(key));
      return [...theirs, ...(await own.keys(prefix))].sort();
    },
    async write(epoch, write) {
      await own.write(epoch, write);
      for (const key of write.delete) hidden.add(key);
      for (const [key] of write.put) hidden.add(key);
    },
  };
}
