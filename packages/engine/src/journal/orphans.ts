import type { SealedStore } from '../store/sealed-store.js';
import { storeKeys } from '../store/store-keys.js';
import { chunkKeysOf, type Manifest, readManifest } from './manifest.js';

/** The keys of the chunks, packs and patch that belong to a checkpoint. */
export const keysUsedBy = (manifest: Manifest): Set<string> =>
  new Set([
    ...chunkKeysOf(manifest),
    ...manifest.history.map(({ first }) => storeKeys.pack(first)),
    ...(manifest.isPatched ? [storeKeys.patch] : []),
  ]);

export const keysUnder = async (store: SealedStore, prefixes: string[]): Promise<string[]> =>
  (await Promise.all(prefixes.map((prefix) => store.keys(prefix)))).flat();

/**
 * Deletes what an unfinished checkpoint has left, which works on a full disk too. No checkpoint may
 * be under way. Only the stored manifest can say what is in use, because a write that seemed to fail
 * may have been stored.
 */
export async function dropOrphans(store: SealedStore, stored?: Manifest): Promise<void> {
  const manifest = stored ?? (await readManifest(store));
  if (!manifest) return;
  const used = keysUsedBy(manifest);
  // Packs and the patch are written together with their manifest, so they are never left over.
  const keys = await keysUnder(store, [storeKeys.chunks, storeKeys.headroom]);
  const orphans = keys.filter((key) => !used.has(key));
  if (orphans.length > 0) await store.write({ put: [], delete: orphans });
}
