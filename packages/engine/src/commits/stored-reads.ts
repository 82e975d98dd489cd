import type { Entry } from '../changes/entry.js';
import { decodeSegment } from '../journal/entry-codec.js';
import { readSegments } from '../journal/segments.js';
import { firstSeqOf, storeKeys } from '../store/store-keys.js';
import type { CommittedData } from './committed-data.js';

/** The stored commits after `seq`, or nothing if a checkpoint has replaced some of them. */
export async function entriesAfter(
  { journal, store }: CommittedData,
  seq: number,
): Promise<Entry[] | undefined> {
  const last = journal.durableSeq;
  if (seq >= last) return seq === last ? [] : undefined;
  try {
    const keys = await store.keys(storeKeys.segments);
    const first = keys.map(firstSeqOf).findLast((it) => it <= seq + 1);
    if (first === undefined) return undefined;
    const segments = await readSegments(store, first - 1, last);
    const entries = segments.flatMap(({ key, content }) => [...decodeSegment(key, content)]);
    const later = entries.filter((entry) => entry.seq > seq);
    const isWhole = later[0]?.seq === seq + 1 && !later.some(({ isPartial }) => isPartial);
    return isWhole ? later : undefined;
  } catch {
    // A checkpoint has deleted the segments, or the store failed. Either way, listeners must
    // reload.
    return undefined;
  }
}

/** The content of a file, from the store or else from the hub. */
export async function readFile(data: CommittedData, id: string): Promise<Uint8Array | undefined> {
  // The file may belong to a commit that is visible but not yet durable.
  await data.journal.durable()?.catch(() => {});
  return (await data.store.readOptional(storeKeys.file(id))) ?? data.replica?.fetchFile(id);
}
