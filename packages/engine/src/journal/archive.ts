import { hasCode, type HoldfastError } from '../errors/holdfast-error.js';
import { concat } from '../store/concat.js';
import { corrupt } from '../store/envelope.js';
import type { SealedStore } from '../store/sealed-store.js';
import { firstSeqOf, storeKeys } from '../store/store-keys.js';
import type { StoreWrite } from '../store/store.js';
import type { Pack } from './manifest.js';

/** How much history is kept. Whichever limit is reached first counts. */
export interface Retention {
  readonly transactions: number;
  readonly days: number;
  readonly bytes: number;
}

const DEFAULT_RETENTION: Retention = {
  transactions: 10_000,
  days: 90,
  bytes: 8 * 1024 * 1024,
};
export const NO_RETENTION: Retention = { transactions: 0, days: 0, bytes: 0 };

/** The limits that an app has given, with the defaults for the others. */
export function retentionOf(limits: Partial<Retention> = {}): Retention {
  const given = Object.entries(limits).filter(([, limit]) => limit !== undefined);
  return { ...DEFAULT_RETENTION, ...Object.fromEntries(given) };
}

export const oldestKept = ({ days }: Retention): number => Date.now() - days * 24 * 60 * 60 * 1000;

/** Consecutive commits as bytes, from a segment or a pack. */
export interface Run extends Pack {
  readonly key: string;
  readonly content: Uint8Array;
}

/** The segments that hold the commits after `from`, up to `to`, which must end a segment. */
export async function readSegments(store: SealedStore, from: number, to: number): Promise<Run[]> {
  const keys = (await store.keys(storeKeys.segments)).filter(
    (key) => firstSeqOf(key) > from && firstSeqOf(key) <= to,
  );
  return (await store.read(keys)).map((content, at) => {
    const [key, next] = [keys[at]!, keys[at + 1]];
    const last = next === undefined ? to : firstSeqOf(next) - 1;
    return { key, first: firstSeqOf(key), last, time: Date.now(), bytes: content.length, content };
  });
}

/** Reads the packs, and skips any that is damaged. That is safe because no data depends on them. */
export async function readPacks(
  store: SealedStore,
  packs: readonly Pack[],
  damaged?: (error: HoldfastError) => void,
): Promise<Run[]> {
  const runs: Run[] = [];
  for (const pack of packs) {
    const key = storeKeys.pack(pack.first);
    try {
      const content = (await store.read([key]))[0]!;
      if (content.length !== pack.bytes) throw corrupt(key, 'is cut short');
      runs.push({ ...pack, key, content });
    } catch (thrown) {
      if (!hasCode(thrown, 'STORE_CORRUPT')) throw thrown;
      damaged?.(thrown);
    }
  }
  return runs;
}

/**
 * Turns the segments that a checkpoint at `seq` replaces into packs, within the retention limits.
 * History is just journal entries that are kept for longer, so it adds no cost to a commit or an
 * open.
 */
export async function archive(
  store: SealedStore,
  previous: { readonly seq: number; readonly history: readonly Pack[] },
  seq: number,
  retention: Retention,
): Promise<{ history: Pack[]; put: StoreWrite['put'] }> {
  if (Object.values(retention).includes(0)) return { history: [], put: [] };
  const present = new Set(await store.keys(storeKeys.packs));
  const packs = previous.history.filter(({ first }) => present.has(storeKeys.pack(first)));
  const segments = await readSegments(store, previous.seq, seq).catch((thrown: unknown) => {
    // The checkpoint takes its data from memory, so it repairs the damage. Only the history in
    // these segments is lost.
    if (!hasCode(thrown, 'STORE_CORRUPT')) throw thrown;
    return [];
  });

  let room = retention.bytes;
  const keep = <Part extends Pack>(parts: readonly Part[]): Part[] =>
    parts
      .toReversed()
      // A part that is larger than the whole limit is dropped alone, so that it does not push out
      // all older history.
      .filter(
        ({ bytes, last, time }) =>
          bytes <= retention.bytes &&
          last > seq - retention.transactions &&
          time >= oldestKept(retention),
      )
      .filter(({ bytes }) => {
        room -= bytes;
        return room >= 0;
      })
      .reverse();
  const runs: Run[][] = [];
  for (const segment of keep(segments)) {
    const run = runs.at(-1);
    if (run?.at(-1)!.last === segment.first - 1) run.push(segment);
    else runs.push([segment]);
  }

  const history = keep(packs);
  const put = runs.map((run) => {
    const content = concat(run.map((segment) => segment.content));
    const { first, time } = run[0]!;
    history.push({ first, last: run.at(-1)!.last, time, bytes: content.length });
    return [storeKeys.pack(first), content] as const;
  });
  return { history, put };
}
