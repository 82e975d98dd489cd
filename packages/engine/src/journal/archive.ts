import { hasCode, type HoldfastError } from '../errors/holdfast-error.js';
import { concat } from '../store/concat.js';
import { corrupt } from '../store/envelope.js';
import type { SealedStore } from '../store/sealed-store.js';
import { storeKeys } from '../store/store-keys.js';
import type { StoreWrite } from '../store/store.js';
import { outlineOf } from './entry-codec.js';
import type { Pack } from './manifest.js';
import { readSegments, type Run } from './segments.js';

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

/**
 * A cleanup may follow each single commit, so it adds to the newest pack while that is small. Packs
 * are dropped whole at the limit on bytes, so one may take only a small share of that limit.
 */
const SMALL_PACK = { bytes: 32 * 1024, share: 1 / 16 };

export const DAY_MS = 24 * 60 * 60 * 1000;

export const keepsNothing = (retention: Retention): boolean => Object.values(retention).includes(0);

export const oldestKept = ({ days }: Retention): number => Date.now() - days * DAY_MS;

/** Reads the packs, and skips any that is damaged. That is safe because no data depends on them. */
export async function readPacks(
  store: SealedStore,
  packs: readonly Pack[],
  damaged?: (error: HoldfastError) => void,
): Promise<Run[]> {
  const runs: Run[] = [];
  // A full disk may have had room to delete the history, but none for a manifest that says so.
  if (packs.length > 0 && (await store.keys(storeKeys.packs)).length === 0) return runs;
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
 * open. Without `isExact`, the oldest pack stays whole as long as any of its commits is kept.
 */
export async function archive(
  store: SealedStore,
  previous: { readonly seq: number; readonly history: readonly Pack[] },
  seq: number,
  retention: Retention,
  isExact = false,
): Promise<{ history: Pack[]; put: StoreWrite['put'] }> {
  if (keepsNothing(retention)) return { history: [], put: [] };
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
  for (const segment of keep(segments.flatMap((it) => withoutExpired(it, seq, retention)))) {
    const run = runs.at(-1);
    if (run?.at(-1)!.last === segment.first - 1) run.push(segment);
    else runs.push([segment]);
  }

  const kept = keep(packs);
  const [newest, next] = [kept.at(-1), runs[0]];
  if (isExact && newest && next && canExtend(newest, next, retention)) {
    for (const pack of await readPacks(store, kept.splice(-1)))
      next.unshift(...withoutExpired(pack, seq, retention));
  }
  const [oldest] = kept;
  const isPartlyExpired =
    oldest !== undefined &&
    (oldest.first <= seq - retention.transactions || (oldest.since ?? 0) < oldestKept(retention));
  if (isExact && isPartlyExpired) {
    for (const pack of await readPacks(store, kept.splice(0, 1)))
      runs.unshift(...withoutExpired(pack, seq, retention).map((run) => [run]));
  }

  const added = runs.map((run) => {
    const content = concat(run.map((segment) => segment.content));
    const { first, since } = run[0]!;
    const { last, time } = run.at(-1)!;
    return { pack: { first, last, since, time, bytes: content.length }, content };
  });
  return {
    history: [...kept, ...added.map(({ pack }) => pack)].sort((a, b) => a.first - b.first),
    put: added.map(({ pack, content }) => [storeKeys.pack(pack.first), content] as const),
  };
}

function canExtend(pack: Pack, segments: readonly Run[], retention: Retention): boolean {
  const bytes = segments.reduce((sum, segment) => sum + segment.bytes, pack.bytes);
  const most = Math.min(SMALL_PACK.bytes, retention.bytes * SMALL_PACK.share);
  return pack.last === segments[0]!.first - 1 && bytes <= most;
}

/** The part of a run that the limits on count and age keep, if they keep any. */
function withoutExpired(run: Run, seq: number, retention: Retention): Run[] {
  const oldest = oldestKept(retention);
  const start = outlineOf(run.content).find(
    (entry) => entry.seq > seq - retention.transactions && entry.time >= oldest,
  );
  if (!start) return [];
  const content = run.content.subarray(start.at);
  return [{ ...run, first: start.seq, since: start.time, content, bytes: content.length }];
}
