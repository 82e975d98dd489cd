import type { ChangedTable } from '../changes/change.js';
import type { Entry } from '../changes/entry.js';
import { hasCode } from '../errors/holdfast-error.js';
import { identityOf, type Key, keyAt, keyFrom, type Layout } from '../schema/layout.js';
import { concat } from '../store/concat.js';
import { checkRoomForDeleting } from '../store/reserve.js';
import { decodePieces, decodeSegment, encodeEntry, type Piece } from './entry-codec.js';
import type { FoldPlan } from './fold.js';
import { inBatches, type InPlaceCheckpoint } from './in-place-checkpoint.js';
import { readSegments, segmentKeys } from './segments.js';

/**
 * Chromium frees a value below this size only when it next compacts its files, so to rewrite one
 * takes room at first. Such rewrites stop before they have used up the room for deleting.
 */
const SMALL_VALUE = 64 * 1024;

interface Row {
  readonly identity: string;
  readonly table: ChangedTable;
  readonly key: Key;
}

/**
 * Removes the rows that the journal has deleted by commit `upTo` from the stored checkpoint, and
 * then from each segment. That frees their room without storing any other row a second time.
 *
 * After each write, a replay passes through states that differ from the true ones only in that some
 * of these rows are missing. So it breaks no unique key, and by commit `upTo` it is exact. The
 * manifest's `purgedUpTo` tells the replay to skip changes to missing rows until then.
 */
export async function purge(
  checkpoint: InPlaceCheckpoint,
  { upTo, residueSince, stillNeeded }: FoldPlan,
): Promise<void> {
  const { store } = checkpoint;
  const { layout, seq, size } = checkpoint.manifest;
  const deleted = new Map<string, Row>();
  for (const { key, content } of await readSegments(store, seq, upTo)) {
    for (const entry of decodeSegment(key, content)) {
      rowsOf(entry, layout).forEach((row, at) => {
        if (entry.changes[at]![0] === 'delete') deleted.set(row.identity, row);
        else deleted.delete(row.identity);
      });
    }
  }
  if (deleted.size === 0) return;
  await checkpoint.update({ purgedUpTo: upTo, residueSince });

  // A row that stays in one place needs all its later changes, or a replay would bring it back.
  const keep = (rows: readonly Row[]): void => rows.forEach((row) => deleted.delete(row.identity));
  if (size > 0) keep(await purgeImage(checkpoint, [...deleted.values()]));
  let uncheckedBytes = 0;
  for (const key of (await segmentKeys(store, seq, upTo)).flat()) {
    const [content] = await store.read([key]);
    const removed: Row[] = [];
    const entries = Array.from(decodePieces(key, content!), (entry): Piece => {
      const rows = rowsOf(entry, layout);
      const isDeleted = (at: number): boolean => deleted.has(rows[at]!.identity);
      for (const [at, row] of rows.entries()) if (isDeleted(at)) removed.push(row);
      const changes = entry.changes.filter((_, at) => !isDeleted(at));
      if (changes.length === rows.length) return entry;
      const [receipt] = entry.receipt ? stillNeeded([entry.receipt]) : [];
      return { ...entry, changes, receipt, isPartial: true };
    });
    if (removed.length === 0) continue;
    try {
      if (content!.length < SMALL_VALUE) {
        if (uncheckedBytes > SMALL_VALUE) {
          await checkRoomForDeleting(store);
          uncheckedBytes = 0;
        }
        uncheckedBytes += content!.length;
      }
      await store.write({ put: [[key, concat(entries.map(encodeEntry))]], delete: [] });
    } catch (thrown) {
      if (!hasCode(thrown, 'QUOTA_EXCEEDED')) throw thrown;
      keep(removed);
    }
  }
}

/** Returns the rows that are still in the checkpoint, because there was no room for their step. */
function purgeImage(checkpoint: InPlaceCheckpoint, rows: readonly Row[]): Promise<readonly Row[]> {
  let present: Row[] = [];
  checkpoint.imageAfter((tables) => {
    present = rows.filter(({ table, key }) => tables.of(table).get(key));
  });
  return inBatches(present, (batch) =>
    checkpoint.tryStep(
      checkpoint.imageAfter((tables) => {
        for (const { table, key } of batch)
          tables.apply({ table, key, before: tables.of(table).get(key), after: undefined });
      }),
    ),
  );
}

/** The row of each of an entry's changes. */
function rowsOf(entry: Entry, layout: Layout): Row[] {
  const targets = entry.tables.map(({ name, columns }) => {
    const table = { layout: layout.tables.find((it) => it.name === name)! };
    return { table, keyPositions: table.layout.key.map((column) => columns.indexOf(column)) };
  });
  return entry.changes.map((change) => {
    const { table, keyPositions } = targets[change[1]]!;
    const key = change[0] === 'set' ? keyFrom(change[2]) : keyAt(change[2], keyPositions);
    return { identity: identityOf(table.layout, key), table, key };
  });
}
