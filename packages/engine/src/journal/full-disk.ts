import type { Entry, EntryChange } from '../changes/entry.js';
import { hasCode } from '../errors/holdfast-error.js';
import { type Layout, TYPE } from '../schema/layout.js';
import { LEAST_SIZE_WITH_RESERVE, ROOM_FOR_DELETING, withHeadroom } from '../store/reserve.js';
import { fits } from '../store/store-failures.js';
import type { Checkpointer } from './checkpointer.js';
import { encodeEntry, roughSizeOf } from './entry-codec.js';
import type { Commit, GroupWrite } from './journal.js';

/** A segment of this size could use up the room that is needed to act on its deletes. */
const LARGE_SEGMENT = 64 * 1024;

const ignore = (): void => {};

/**
 * Stands between the journal and the store, and makes room for commits that find none. A delete may
 * use the reserve. Other commits get only what the history and the deleted rows have taken.
 */
export class FullDisk {
  readonly #checkpointer: Checkpointer;
  /** The first commit of the latest write for which all possible room was made in vain. */
  #refusedAt = 0;

  constructor(checkpointer: Checkpointer) {
    this.#checkpointer = checkpointer;
  }

  async store(group: GroupWrite): Promise<void> {
    try {
      await this.#write(group);
    } catch (thrown) {
      const { lock, reserve, storedSize } = this.#checkpointer;
      const canMakeRoom = reserve.exists || storedSize >= LEAST_SIZE_WITH_RESERVE;
      if (!hasCode(thrown, 'QUOTA_EXCEEDED') || !canMakeRoom) throw thrown;
      const wasCrowded = lock.isHeld || reserve.isResizing;
      await lock.holdUrgently(async () => {
        // A checkpoint or the reserve may have taken the room only for a while.
        await reserve.settled;
        if (wasCrowded && (await fits(this.#write(group)))) return;
        const { commits } = group;
        if (needOnlyReserve(commits) && (await reserve.use(() => fits(group.write(commits)))))
          return;
        if (commits.some(freesRoom)) await this.#storeDeletes(group);
        else await this.#storeAfterMakingRoom(group, thrown);
      });
    }
  }

  async #write(group: GroupWrite): Promise<void> {
    const { reserve } = this.#checkpointer;
    if (reserve.isShort) await reserve.refill();
    await group.write(group.commits);
  }

  async #storeAfterMakingRoom(group: GroupWrite, refusal: unknown): Promise<void> {
    const checkpointer = this.#checkpointer;
    const { seq } = group.commits[0]!.entry;
    // The history is not given up for a write that would not fit anyway.
    if (
      seq === this.#refusedAt ||
      sizeOf(group.commits) > checkpointer.reclaimableSize + LARGE_SEGMENT
    )
      throw refusal;
    await checkpointer.withReserve(() => checkpointer.shrink(seq - 1).catch(ignore));
    try {
      await this.#write(group);
    } catch (thrown) {
      if (hasCode(thrown, 'QUOTA_EXCEEDED')) this.#refusedAt = seq;
      throw thrown;
    }
  }

  /** They are acknowledged only once their room is free, so the caller can go straight on. */
  #storeDeletes(group: GroupWrite): Promise<void> {
    const checkpointer = this.#checkpointer;
    const { store, manifest, reserve } = checkpointer;
    // Commits that add more than they delete would use up the reserve, a little each time.
    const mustLeaveRoom = reserve.exists && growthBy(group.commits) > 0;
    const write = async (): Promise<void> => {
      const commits = group.commits.map((it) => ({
        ...it,
        bytes: encodeEntry(withoutOldRows(it.entry, manifest.layout)),
      }));
      if (!mustLeaveRoom && sizeOf(commits) < LARGE_SEGMENT) return group.write(commits);
      const least = mustLeaveRoom ? ROOM_FOR_DELETING : 0;
      await withHeadroom(store, (filler) => group.write(commits, filler), least);
    };
    return checkpointer.withReserve(async () => {
      if (!(await fits(write()))) {
        await checkpointer.shrink(group.commits[0]!.entry.seq - 1).catch(ignore);
        if (mustLeaveRoom) await write();
        // If the keys of the deleted rows do not fit, the rows that are left may.
        else if (!(await fits(write()))) return checkpointer.commitByCheckpoint(group.takeQueued());
      }
      for (const { entry } of group.commits) checkpointer.noteResidue(entry);
      await checkpointer.shrink(group.commits.at(-1)!.entry.seq).catch(ignore);
    });
  }
}

/** Unlike rows, files and sync's values free their room in the write that deletes them. */
const needOnlyReserve = (commits: readonly Commit[]): boolean =>
  commits.every((it) => freesRoom(it) && it.changes.every(({ after }) => after)) &&
  sizeOf(commits) < LARGE_SEGMENT &&
  growthBy(commits) <= 0;

/** Whether a commit mainly deletes: rows, files, or work that sync has sent. */
function freesRoom({ changes, files, syncWrite }: Commit): boolean {
  if (files?.put.size) return false;
  const deletes = changes.filter(({ after }) => !after).length;
  const creates = changes.filter(({ before }) => !before).length;
  if (deletes > 0) return deletes >= creates;
  return (
    Boolean(files?.delete.length) || (changes.length === 0 && Boolean(syncWrite?.delete.length))
  );
}

/** About how many bytes some commits add to the store, less those of the rows that they delete. */
function growthBy(commits: readonly Commit[]): number {
  let growth = 0;
  for (const { entry, files, syncWrite } of commits) {
    for (const { length } of files?.put.values() ?? []) growth += length;
    // The size of a deleted file or value of sync is not known. It is taken to pay for the entry that
    // removes it, but not for what the same commit adds to the rows.
    const paysForEntry = Boolean(files?.delete.length || syncWrite?.delete.length);
    if (!paysForEntry) for (const [, { length }] of syncWrite?.put ?? []) growth += length;
    for (const change of entry.changes) growth += growthOf(change, paysForEntry);
  }
  return growth;
}

function growthOf(change: EntryChange, isEntryPaidFor: boolean): number {
  if (change[0] === 'delete') return -roughSizeOf(change);
  if (change[0] === 'create' || !isEntryPaidFor) return roughSizeOf(change);
  const [, , , , oldValues, newValues] = change;
  return roughSizeOf([newValues]) - roughSizeOf([oldValues]);
}

const sizeOf = (commits: readonly Commit[]): number =>
  commits
    .flatMap(({ bytes, files, syncWrite }) => [
      bytes,
      ...(files?.put.values() ?? []),
      ...(syncWrite?.put.map(([, value]) => value) ?? []),
    ])
    .reduce((sum, { length }) => sum + length, 0);

/** Keeps of each deleted row only what a replay needs: its key, its type and its negative zeros. */
function withoutOldRows(entry: Entry, layout: Layout): Entry {
  const needed = entry.tables.map(({ name, columns }) => {
    const { key } = layout.tables.find((table) => table.name === name)!;
    return columns.map((column) => column === TYPE || key.includes(column));
  });
  const changes = entry.changes.map((change) => {
    if (change[0] !== 'delete') return change;
    const [op, table, row] = change;
    const kept = row.map((value, at) => (needed[table]![at] || Object.is(value, -0) ? value : 0));
    return [op, table, kept] as const;
  });
  return { ...entry, changes, isPartial: true };
}
