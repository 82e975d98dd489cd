import { CHUNK_SIZE, type Image, sizeOf } from '../sqlite/chunked-file.js';
import { PAGE_SIZE } from '../sqlite/unused-bytes.js';
import { applyDiff, diffOf } from '../store/byte-diff.js';
import { concat } from '../store/concat.js';
import { corrupt } from '../store/envelope.js';
import type { SealedStore } from '../store/sealed-store.js';
import { storeKeys } from '../store/store-keys.js';
import { chunkKeysOf, type Manifest } from './manifest.js';

const CHUNKS_PER_READ = 8;
/** Each diff in a patch comes after its chunk's index and its own length. */
const PATCH_HEADER_SIZE = 8;
const ZEROS = new Uint8Array(CHUNK_SIZE);

/**
 * A chunk is stored without its runs of zeros, so deleted rows take no room even while their pages
 * stay in the file. That form is a diff from zeros, and one last byte for the number of pages. Its
 * odd length tells it from a plain chunk, which is kept if no more than the share `leastSaving` is saved.
 */
export function encodeChunk(chunk: Uint8Array, leastSaving = 0): Uint8Array {
  const diff = diffOf(ZEROS, chunk);
  if (diff.length >= chunk.length * (1 - leastSaving)) return chunk;
  return concat([diff, Uint8Array.of(chunk.length / PAGE_SIZE)]);
}

export function decodeChunk(key: string, value: Uint8Array): Uint8Array {
  if (value.length % 2 === 0) return value;
  const chunk = new Uint8Array(value.at(-1)! * PAGE_SIZE);
  if (!applyDiff(chunk, value.subarray(0, -1))) throw corrupt(key, 'cannot be read');
  return chunk;
}

/** What turns the chunks at `indexes` of one image into those of another. */
export function patchOf(from: Image, to: Image, indexes: readonly number[]): Uint8Array {
  return concat(
    indexes.flatMap((index) => {
      const diff = diffOf(from[index]!, to[index]!);
      return [new Uint8Array(Uint32Array.of(index, diff.length).buffer), diff];
    }),
  );
}

/** Changes the chunks in place, and returns the indexes of those that it has changed. */
export function applyPatch(image: Image, patch: Uint8Array): number[] {
  const headers = new DataView(patch.buffer, patch.byteOffset, patch.length);
  const indexes: number[] = [];
  let at = 0;
  while (at + PATCH_HEADER_SIZE <= patch.length) {
    const index = headers.getUint32(at, true);
    const start = at + PATCH_HEADER_SIZE;
    const end = start + headers.getUint32(at + 4, true);
    if (!image[index] || !applyDiff(image[index], patch.subarray(start, end))) break;
    indexes.push(index);
    at = end;
  }
  if (at !== patch.length) throw corrupt(storeKeys.patch, 'does not fit its chunks');
  return indexes;
}

/** Reads a checkpoint's file. The chunks at `patched` may differ from their stored values. */
export async function readImage(
  store: SealedStore,
  manifest: Manifest,
): Promise<{ image: Image; patched: number[] }> {
  const keys = chunkKeysOf(manifest);
  const read = async (batch: string[]): Promise<Uint8Array[]> =>
    (await store.read(batch)).map((value, at) => decodeChunk(batch[at]!, value));
  // The chunks are read in batches, so that one batch is verified while the next is read.
  const parts: Promise<Uint8Array[]>[] = [];
  for (let at = 0; at < keys.length; at += CHUNKS_PER_READ)
    parts.push(read(keys.slice(at, at + CHUNKS_PER_READ)));
  const image = (await Promise.all(parts)).flat();
  if (sizeOf(image) !== manifest.size) throw corrupt(storeKeys.manifest, 'does not fit its chunks');
  if (!manifest.isPatched) return { image, patched: [] };
  return { image, patched: applyPatch(image, (await store.read([storeKeys.patch]))[0]!) };
}
