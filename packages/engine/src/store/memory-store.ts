import { type Store, superseded } from './store.js';

/** A store that lasts as long as the object. Open it again to see what a restart would find. */
export function memoryStore(): Store {
  const values = new Map<string, Uint8Array>();
  let latest = 0;
  return {
    claim: async () => ++latest,
    read: async (keys) => keys.map((key) => values.get(key)?.slice()),
    keys: async (prefix) => [...values.keys()].filter((key) => key.startsWith(prefix)).sort(),
    async write(epoch, write) {
      if (epoch !== latest) throw superseded();
      const copies = write.put.map(([key, value]) => [key, value.slice()] as const);
      for (const key of write.delete) values.delete(key);
      for (const [key, value] of copies) values.set(key, value);
    },
  };
}
