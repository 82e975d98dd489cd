import { memoryStore } from '../src/store/memory-store.js';
import type { Store } from '../src/store/store.js';
import { quotaError } from './watched-store.js';

/** A store that counts bytes as Chromium does: a write's puts must fit before its deletes count. */
export function limitedStore(quota = Infinity, inner = memoryStore()) {
  const sizes = new Map<string, number>();
  const disk = {
    quota,
    /** The bytes of all writes that were taken. */
    written: 0,
    usage: (prefix = '') =>
      [...sizes].reduce((sum, [key, size]) => sum + (key.startsWith(prefix) ? size : 0), 0),
    store: {
      ...inner,
      async write(epoch, write) {
        const needed = write.put.reduce((sum, [, { length }]) => sum + length, 0);
        if (needed > 0 && disk.usage() + needed > disk.quota) throw quotaError();
        await inner.write(epoch, write);
        for (const key of write.delete) sizes.delete(key);
        for (const [key, { length }] of write.put) sizes.set(key, length);
        disk.written += needed;
      },
    } satisfies Store,
  };
  return disk;
}
