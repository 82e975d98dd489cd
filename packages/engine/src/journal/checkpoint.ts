import { hasCode } from '../errors/holdfast-error.js';
import { type Image, sizeOf } from '../sqlite/chunked-file.js';
import { jsonBytes } from '../store/json-bytes.js';
import type { SealedStore } from '../store/sealed-store.js';
import { firstSeqOf, storeKeys } from '../store/store-keys.js';
import type { StoreWrite } from '../store/store.js';
import { type CheckpointState, chunkKeysOf, type Manifest, readManifest } from './manifest.js';
import { dropOrphans, keysUnder, keysUsedBy } from './orphans.js';
import { encodeChunk } from './stored-image.js';

/** Commits queue behind a store write, so a checkpoint goes in small ones. */
const CHUNKS_PER_WRITE = 2;
/** An open uses a plain chunk without copying it, so a chunk that is nearly full stays plain. */
const LEAST_SAVING = 1 / 4;

/**
 * Stores a SQLite file as the new checkpoint. Changed chunks are written under new keys. One last
 * write then replaces the manifest, applies `extra` and deletes what is no longer needed. Until
 * then the old checkpoint is intact, and after a failure the new chunks are deleted again.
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
  const generation = await nextGeneration(store, previous);
  const present = new Set(await store.keys(storeKeys.chunks));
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
  const changed = chunks.flatMap((it, index) => (it === generation ? index : []));
  const nextPuts = (): StoreWrite['put'] =>
    changed
      .splice(0, CHUNKS_PER_WRITE)
      .map((index) => [keys[index]!, encodeChunk(image[index]!, LEAST_SAVING)]);

  try {
    while (changed.length >= CHUNKS_PER_WRITE) {
      const start = performance.now();
      await store.write({ put: nextPuts(), delete: [] });
      await throttle?.(performance.now() - start);
    }
    await switchManifest(store, manifest, { ...extra, put: [...nextPuts(), ...extra.put] });
  } catch (thrown) {
    await dropOrphans(store).catch(() => {});
    throw thrown;
  }
  keys.forEach((key, index) => store.chunkKeys.set(image[index]!, key));
  return manifest;
}

/** A checkpoint that seemed to fail may have been stored. Its chunks must not be overwritten. */
export async function nextGeneration(
  store: SealedStore,
  previous: Pick<Manifest, 'generation'>,
): Promise<number> {
  const generations = (await store.keys(storeKeys.chunks)).map((key) => Number(key.split(':')[1]));
  return generations.reduce((most, it) => Math.max(most, it), previous.generation) + 1;
}

/** The one write that replaces the manifest, applies `along`, and deletes what is no longer needed. */
export async function switchManifest(
  store: SealedStore,
  manifest: Manifest,
  along: StoreWrite = { put: [], delete: [] },
): Promise<void> {
  const used = keysUsedBy(manifest);
  const [parts, segments] = await Promise.all([
    keysUnder(store, [storeKeys.chunks, storeKeys.packs, storeKeys.patch]),
    store.keys(storeKeys.segments),
  ]);
  const write: StoreWrite = {
    put: [...along.put, [storeKeys.manifest, jsonBytes(manifest)]],
    delete: [
      ...parts.filter((key) => !used.has(key)),
      ...segments.filter((key) => firstSeqOf(key) <= manifest.seq),
      ...along.delete,
    ],
  };
  // Generations only increase, so a lower one proves that this manifest was never stored.
  const wasNotStored = async (): Promise<boolean> =>
    ((await readManifest(store))?.generation ?? 0) < manifest.generation;
  await store.commit(write, storeKeys.manifest, wasNotStored);
}

/** Deletes the packs. On a disk that refuses even a manifest, they go first to make room for it. */
export async function dropHistory(store: SealedStore): Promise<void> {
  const previous = (await readManifest(store))!;
  if (previous.history.length === 0) return;
  const manifest = { ...previous, history: [], generation: await nextGeneration(store, previous) };
  await switchManifest(store, manifest).catch(async (thrown: unknown) => {
    if (!hasCode(thrown, 'QUOTA_EXCEEDED')) throw thrown;
    await store.write({ put: [], delete: await store.keys(storeKeys.packs) });
    await switchManifest(store, manifest);
  });
}
