import { hasCode } from '../errors/holdfast-error.js';
import { type Image, sizeOf } from '../sqlite/chunked-file.js';
import { jsonBytes } from '../store/json-bytes.js';
import type { SealedStore } from '../store/sealed-store.js';
import { firstSeqOf, storeKeys } from '../store/store-keys.js';
import type { StoreWrite } from '../store/store.js';
import { type CheckpointState, chunkKeysOf, type Manifest, readManifest } from './manifest.js';

/** Commits queue behind a store write, so a checkpoint goes in small ones. */
const CHUNKS_PER_WRITE = 2;

/**
 * Stores a SQLite file as the new checkpoint. Changed chunks are written under new keys. One last
 * write then replaces the manifest, applies `extra` and deletes what is no longer needed. Until
 * then the old checkpoint is intact.
 *
 * `state.seq` must be durable, and the last commit of its segment. `throttle` is called with the
 * duration of each write of chunks, and may delay the next.
 */
export async function writeCheckpoint(
  store: SealedStore,
  previous: Pick<Manifest, 'id' | 'generation' | 'chunks'>,
  image: Image,
  state: CheckpointState,
  extra: StoreWrite = { put: [], delete: [] },
  throttle?: (milliseconds: number) => Promise<void> | undefined,
): Promise<Manifest> {
  // A checkpoint that seemed to fail may have been stored. Its chunks must not be overwritten.
  const existing = await store.keys(storeKeys.chunks);
  const generation =
    existing.reduce((most, key) => Math.max(most, Number(key.split(':')[1])), previous.generation) +
    1;

  const present = new Set(existing);
  const chunks = image.map((chunk, index) => {
    const old = previous.chunks[index] ?? 0;
    const oldKey = storeKeys.chunk(old, index);
    return store.chunkKeys.get(chunk) === oldKey && present.has(oldKey) ? old : generation;
  });
  const manifest: Manifest = {
    id: previous.id,
    ...state,
    generation,
    size: sizeOf(image),
    chunks,
  };
  const keys = chunkKeysOf(manifest);
  const changed = keys.flatMap((key, index): StoreWrite['put'] =>
    chunks[index] === generation ? [[key, image[index]!]] : [],
  );

  try {
    let written = 0;
    while (changed.length - written >= CHUNKS_PER_WRITE) {
      const start = performance.now();
      await store.write({ put: changed.slice(written, written + CHUNKS_PER_WRITE), delete: [] });
      written += CHUNKS_PER_WRITE;
      await throttle?.(performance.now() - start);
    }
    const needed = new Set([...keys, ...state.history.map(({ first }) => storeKeys.pack(first))]);
    const packs = await store.keys(storeKeys.packs);
    const segments = await store.keys(storeKeys.segments);
    const last: StoreWrite = {
      put: [...changed.slice(written), ...extra.put, [storeKeys.manifest, jsonBytes(manifest)]],
      delete: [
        ...[...existing, ...packs].filter((key) => !needed.has(key)),
        ...segments.filter((key) => firstSeqOf(key) <= state.seq),
        ...extra.delete,
      ],
    };
    // Generations only increase, so a lower one proves that this manifest was never stored.
    const wasNotStored = async (): Promise<boolean> =>
      ((await readManifest(store))?.generation ?? 0) < generation;
    await store.commit(last, storeKeys.manifest, wasNotStored);
  } catch (thrown) {
    if (hasCode(thrown, 'QUOTA_EXCEEDED')) await dropUnusedChunks(store).catch(() => {});
    throw thrown;
  }
  keys.forEach((key, index) => store.chunkKeys.set(image[index]!, key));
  return manifest;
}

/** Gives back the room that a failed checkpoint took. The stored manifest says what is in use. */
async function dropUnusedChunks(store: SealedStore): Promise<void> {
  const manifest = await readManifest(store);
  if (!manifest) return;
  const used = new Set(chunkKeysOf(manifest));
  const unused = (await store.keys(storeKeys.chunks)).filter((key) => !used.has(key));
  if (unused.length > 0) await store.write({ put: [], delete: unused });
}
