import { concat } from '../store/concat.js';
import type { SealedStore } from '../store/sealed-store.js';
import { firstSeqOf, storeKeys } from '../store/store-keys.js';
import type { StoreWrite } from '../store/store.js';
import { outlineOf } from './entry-codec.js';
import type { Pack } from './manifest.js';

/**
 * A large segment is stored in parts. On a full disk, deleted rows are removed from one value at a
 * time, so each value has to fit in the reserve. That grows with the database, and so may the parts.
 */
const PARTS = { leastSize: 256 * 1024, most: 16 };

/** Consecutive commits as bytes, from a segment or a pack. */
export interface Run extends Pack {
  readonly key: string;
  readonly content: Uint8Array;
}

/** The values in which a segment is stored. Each starts with an entry or a piece of one. */
export function partsOf(firstSeq: number, segment: Uint8Array): StoreWrite['put'] {
  const size = Math.max(PARTS.leastSize, segment.length / PARTS.most);
  const starts = [0];
  if (segment.length > size)
    for (const { at } of outlineOf(segment)) if (at - starts.at(-1)! >= size) starts.push(at);
  return starts.map((start, part) => [
    storeKeys.segment(firstSeq, part),
    segment.subarray(start, starts[part + 1]),
  ]);
}

/** For each segment that starts after commit `from` and no later than `to`, the keys of its parts. */
export async function segmentKeys(
  store: SealedStore,
  from: number,
  to = Infinity,
): Promise<string[][]> {
  const segments: string[][] = [];
  for (const key of await store.keys(storeKeys.segments)) {
    const first = firstSeqOf(key);
    if (first <= from || first > to) continue;
    const latest = segments.at(-1);
    if (latest && firstSeqOf(latest[0]!) === first) latest.push(key);
    else segments.push([key]);
  }
  return segments;
}

/** The segments that hold the commits after `from`, up to `to`, which must end a segment. */
export async function readSegments(store: SealedStore, from: number, to: number): Promise<Run[]> {
  const segments = await segmentKeys(store, from, to);
  const parts = await store.read(segments.flat());
  let start = 0;
  return segments.map((keys, at) => {
    const content = concat(parts.slice(start, start + keys.length));
    start += keys.length;
    const [key, next] = [keys[0]!, segments[at + 1]?.[0]];
    const last = next === undefined ? to : firstSeqOf(next) - 1;
    return { key, first: firstSeqOf(key), last, time: Date.now(), bytes: content.length, content };
  });
}
