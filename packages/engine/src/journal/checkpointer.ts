import type { Entry, Receipt } from '../changes/entry.js';
import { hasCode } from '../errors/holdfast-error.js';
import type { Image } from '../sqlite/chunked-file.js';
import { RESIDUE_ANYWHERE } from '../sqlite/file-format.js';
import type { Heap } from '../sqlite/heap.js';
import type { Reserve } from '../store/reserve.js';
import type { SealedStore } from '../store/sealed-store.js';
import { earlierWriteInDoubt, isInDoubt } from '../store/store-failures.js';
import type { StoreWrite } from '../store/store.js';
import { after, nextTask } from '../timing/timers.js';
import { archive, keepsNothing, NO_RETENTION, type Retention } from './archive.js';
import { CheckpointLock } from './checkpoint-lock.js';
import { dropHistory, writeCheckpoint } from './checkpoint.js';
import { CleanupTimer, cleanupTime } from './cleanup-timer.js';
import { fold, type FoldPlan, removeStoredResidue } from './fold.js';
import { InPlaceCheckpoint } from './in-place-checkpoint.js';
import type { Commit, Journal } from './journal.js';
import { type CheckpointState, type Manifest, readManifest } from './manifest.js';
import { dropOrphans } from './orphans.js';
import { purge } from './purge.js';
import { hasExpiredResidue, leavesResidue, Residue } from './residue.js';

/**
 * Rough costs when opening a database, in milliseconds, with code that the JIT has not yet
 * optimised. A replay that costs less than `least` is never worth a checkpoint.
 */
const COST = { segment: 0.1, change: 0.02, journalByte: 1e-5, imageByte: 2e-6, least: 10 };
/**
 * A checkpoint that is due waits for a pause in commits, unless the backlog is this many times the
 * threshold.
 */
const OVERDUE = 16;
const QUIET_MS = 250;
/** While commits arrive, a checkpoint pauses after each write for this many times its duration. */
const PAUSE_PER_WRITE = 3;

const ignore = (): void => {};

/** How much work a replay of the journal would be. */
export interface Backlog {
  segments: number;
  changes: number;
  bytes: number;
  /** The time of its first commit. */
  since?: number;
}

export const emptyBacklog = (): Backlog => ({ segments: 0, changes: 0, bytes: 0 });

export interface Snapshot {
  readonly image: Image;
  readonly state: Omit<CheckpointState, 'history' | 'residueSince'>;
}

/** A snapshot may be read only within `exclusively`. After that, SQLite may overwrite its bytes. */
export interface SnapshotSource {
  readonly heap: Heap;
  /** Whether much of the file is unused, and the rest is quick to copy. */
  isWorthCompacting(): boolean;
  /** With `residueSince`, it first removes the residue of the commits from that one on. */
  snapshot(residueSince?: number): Snapshot;
  /** Like `snapshot`, but of a copy without unused space. `load` puts that copy in the file's place. */
  compacted(residueSince?: number): Snapshot;
  load(image: Image): void;
  reclaim(): void;
  stillNeeded(receipts: readonly Receipt[]): Receipt[];
  historyDropped(): void;
}

/** Why a checkpoint is taken: for a quick open, to drop what has expired, or to drop all that is past. */
type Purpose = 'replay' | 'cleanup' | 'erasure';

/**
 * Takes a checkpoint in the background when replaying the journal would make opening much slower.
 * That keeps the time to open proportional to the size of the data, and the checkpoint cost per
 * commit constant. It also takes one when deleted values are due to leave the store.
 */
export class Checkpointer {
  readonly lock: CheckpointLock;
  readonly reserve: Reserve;
  readonly #residue: Residue;
  readonly #cleanupTimer = new CleanupTimer(() => void this.run('cleanup').catch(ignore));
  #manifest: Manifest;
  /** Whether the store may have a later manifest, whose packs are not those of `#manifest`. */
  #isManifestInDoubt = false;
  #backlog: Backlog;
  /** The size of the files that were stored since the open. */
  #fileBytes = 0;
  #cancelTimer: (() => void) | undefined;
  #lastCommit = 0;
  /** Doubles with each failure, so that a full disk is not tried again and again. */
  #backoff = 1;
  #closed = false;

  constructor(
    readonly store: SealedStore,
    readonly journal: Journal,
    opened: { manifest: Manifest; state: CheckpointState; backlog: Backlog; reserve: Reserve },
    readonly retention: Retention,
    readonly source: SnapshotSource,
  ) {
    this.#manifest = opened.manifest;
    this.#backlog = opened.backlog;
    this.#residue = new Residue(opened.state.residueSince, opened.state.seq);
    this.reserve = opened.reserve;
    this.lock = new CheckpointLock(journal, () => {
      if (this.lock.isHeld) return;
      source.reclaim();
      this.#planCleanup();
      this.#runIfDue();
    });
    this.#planCleanup();
    this.#runIfDue();
  }

  get manifest(): Manifest {
    return this.#manifest;
  }

  /** The first commit whose deleted values may have left something in the open database. */
  get residueSince(): number | undefined {
    return this.#residue.asOf(Infinity);
  }

  /** Roughly how many bytes the database has in the store. */
  get storedSize(): number {
    return this.#manifest.size + this.#historySize + this.#backlog.bytes + this.#fileBytes;
  }

  /** The most that making room could free. A deleted row is stored in its delete, and once before. */
  get reclaimableSize(): number {
    return this.#historySize + 2 * this.#backlog.bytes;
  }

  /** Adds a segment that was just stored to the backlog. */
  note(commits: readonly Commit[]): void {
    const backlog = this.#backlog;
    backlog.segments += 1;
    for (const { entry, bytes, files } of commits) {
      backlog.changes += entry.changes.length;
      backlog.bytes += bytes.length;
      for (const { length } of files?.put.values() ?? []) this.#fileBytes += length;
      this.noteResidue(entry);
    }
    this.#lastCommit = performance.now();
    this.#cleanupTimer.noteCommit();
    if (backlog.since === undefined) {
      backlog.since = commits[0]!.entry.time;
      this.#planCleanup();
    }
    if (!this.#closed) this.reserve.growFor(this.storedSize);
    this.#runIfDue();
  }

  noteResidue(entry: Entry): void {
    if (leavesResidue(entry, this.#manifest.layout)) this.#residue.add(entry.seq);
  }

  /** Takes a checkpoint now, after any that is under way. */
  run(purpose: Exclude<Purpose, 'erasure'> = 'replay'): Promise<void> {
    return this.exclusively(async () => {
      this.#backoff *= 2;
      if (!this.#closed) await this.#checkpoint(purpose);
      this.#backoff = 1;
    });
  }

  /** Takes a checkpoint that keeps no history, and nothing else of any value that is gone. */
  erase(): Promise<void> {
    return this.exclusively(async () => {
      this.#residue.add(RESIDUE_ANYWHERE);
      try {
        await this.#checkpoint('erasure');
      } catch (thrown) {
        if (!hasCode(thrown, 'QUOTA_EXCEEDED')) throw thrown;
        await this.withReserve(async () => {
          const covered = { ...this.#backlog };
          const plan = this.#planInReserve(this.journal.durableSeq);
          const isErased = await this.#inPlace(async (checkpoint) => {
            await purge(checkpoint, plan);
            return fold(checkpoint, plan);
          });
          if (!isErased) throw thrown;
          this.#removeFromBacklog(covered);
        });
      } finally {
        this.source.historyDropped();
      }
    });
  }

  /**
   * Rewrites a checkpoint of an older format from memory, which is already upgraded. If there is no
   * room, commits continue in the old format, and the next successful checkpoint completes the
   * upgrade.
   */
  async upgradeFormat(): Promise<void> {
    if (this.store.hasOlderFormat) await this.run().catch(ignore);
  }

  /** Runs `work` while no checkpoint is under way and none begins. `CheckpointLock` has the rules. */
  exclusively<Value>(work: (manifest: Manifest) => Promise<Value>): Promise<Value> {
    return this.lock.hold(async () => {
      if (this.#isManifestInDoubt) await this.#reloadManifest();
      return work(this.#manifest);
    });
  }

  /** Takes over a checkpoint that other code has written. It must cover the whole journal. */
  adopt(manifest: Manifest): void {
    this.#manifest = manifest;
    this.#backlog = emptyBacklog();
    if (manifest.residueSince !== undefined) this.#residue.add(manifest.residueSince);
  }

  /** Runs `work` in the room of the reserve and of the history, which is dropped. It needs the lock. */
  withReserve(work: () => Promise<void>): Promise<void> {
    return this.reserve.use(async () => {
      await dropHistory(this.store).catch(ignore);
      await dropOrphans(this.store).catch(ignore);
      await work().finally(() => {
        // The stored manifest still lists the packs if there was no room to replace it.
        this.#manifest = { ...this.#manifest, history: [] };
        this.source.historyDropped();
      });
    });
  }

  /** Frees the room of the rows that were deleted up to commit `upTo`. It needs the lock. */
  async shrink(upTo: number): Promise<void> {
    const plan = this.#planInReserve(upTo);
    await this.#inPlace(async (checkpoint) => {
      await purge(checkpoint, plan);
      return checkpoint.manifest.size > 0 && removeStoredResidue(checkpoint, plan);
    });
  }

  /** Stores the commits that only memory has, by a checkpoint in place of a segment. It needs the lock. */
  async commitByCheckpoint(along: StoreWrite): Promise<void> {
    const { image, state } = this.source.snapshot(RESIDUE_ANYWHERE);
    const whole = { ...state, history: [] };
    this.adopt(await writeCheckpoint(this.store, this.#manifest, image, whole, along));
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelTimer?.();
    this.#cleanupTimer.cancel();
    await this.lock.whenFree();
    await this.reserve.settled;
  }

  get #historySize(): number {
    return this.#manifest.history.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  get #isQuiet(): boolean {
    return performance.now() - this.#lastCommit > QUIET_MS;
  }

  #planCleanup(): void {
    if (this.#closed) return;
    const time = cleanupTime(this.#manifest, this.retention, this.#backlog.since);
    this.#cleanupTimer.plan(time, this.#manifest, this.#backoff);
  }

  #runIfDue(): void {
    if (this.#closed || this.lock.isHeld) return;
    const { segments, changes, bytes } = this.#backlog;
    const replay = segments * COST.segment + changes * COST.change + bytes * COST.journalByte;
    const threshold = Math.max(COST.least, this.#manifest.size * COST.imageByte) * this.#backoff;
    if (replay < threshold) return;

    const quietIn = this.#lastCommit + QUIET_MS - performance.now();
    const overdue = replay > threshold * OVERDUE && segments > OVERDUE;
    if (this.#lastCommit > 0 && (quietIn <= 0 || overdue)) {
      // The journal still holds everything, so a failure here loses nothing and fails no call.
      this.run().catch(ignore);
      return;
    }
    this.#lastCommit ||= performance.now();
    this.#cancelTimer ??= after(quietIn > 0 ? quietIn : QUIET_MS, () => {
      this.#cancelTimer = undefined;
      this.#runIfDue();
    });
  }

  #throttle(took: number): Promise<void> | undefined {
    if (this.#closed || this.lock.isWanted || this.#isQuiet) return undefined;
    return new Promise((resolve) => after(Math.min(took * PAUSE_PER_WRITE, QUIET_MS), resolve));
  }

  /** Tries the ways to take a checkpoint in the order of the room that they need, the most first. */
  async #checkpoint(purpose: Purpose): Promise<void> {
    // Let the replies to the latest commits go out before the snapshot blocks the thread.
    await nextTask();
    await this.journal.durable(0);
    const retention = purpose === 'erasure' ? NO_RETENTION : this.retention;
    const removesResidue =
      purpose !== 'replay' && (keepsNothing(retention) || hasExpiredResidue(this.#manifest));
    const lacksRoom = (thrown: unknown): true => {
      if (hasCode(thrown, 'QUOTA_EXCEEDED')) return true;
      throw thrown;
    };

    const compacts = purpose === 'erasure' || this.source.isWorthCompacting();
    if (!compacts || (await this.#compact(retention, purpose).catch(lacksRoom)))
      await this.#storeFile(retention, purpose, removesResidue);
    // Only now does the manifest show what the history has dropped.
    if (purpose === 'cleanup' && !removesResidue && hasExpiredResidue(this.#manifest))
      await this.#storeFile(retention, purpose, true);
    await this.reserve.resizeFor(this.storedSize).catch(ignore);
  }

  /** The open database takes the compacted file only once that is stored, so no commit may come between. */
  #compact(retention: Retention, purpose: Purpose): Promise<void> {
    return this.lock.withoutCommits(async () => {
      const snapshot = this.source.compacted(this.residueSince);
      const covered = { ...this.#backlog };
      await this.#write(snapshot, retention, purpose, undefined);
      this.source.load(snapshot.image);
      this.#removeFromBacklog(covered);
      this.#residue.clear(snapshot.state.seq);
    });
  }

  async #storeFile(retention: Retention, purpose: Purpose, cleans: boolean): Promise<void> {
    const removesResidue = cleans && this.residueSince !== undefined;
    const snapshot = this.source.snapshot(removesResidue ? this.residueSince : undefined);
    const { seq } = snapshot.state;
    await this.lock.cut();
    const covered = { ...this.#backlog };
    try {
      const residueSince = removesResidue ? undefined : this.#residue.asOf(seq);
      await this.#write(snapshot, retention, purpose, residueSince);
    } catch (thrown) {
      // A store of an older format stays as it is, so that its release can still open it.
      if (!hasCode(thrown, 'QUOTA_EXCEEDED') || this.store.hasOlderFormat) throw thrown;
      const plan = this.#foldPlan(seq, retention, removesResidue);
      if (this.lock.isWanted || !(await this.#inPlace((it) => fold(it, plan)))) throw thrown;
    }
    this.#removeFromBacklog(covered);
    if (removesResidue) this.#residue.clear(seq);
  }

  async #write(
    { image, state }: Snapshot,
    retention: Retention,
    purpose: Purpose,
    residueSince: number | undefined,
  ): Promise<void> {
    // The write in doubt may be a checkpoint, which one of memory would replace with an older state.
    if (this.journal.doubt) throw earlierWriteInDoubt(this.journal.doubt.error);
    const { store } = this;
    const isExact = purpose !== 'replay';
    const { history, put } = await archive(store, this.#manifest, state.seq, retention, isExact);
    this.#manifest = await writeCheckpoint(
      store,
      this.#manifest,
      image,
      { ...state, history, residueSince },
      { put, delete: [] },
      (took) => (this.lock.commitsPaused ? undefined : this.#throttle(took)),
    ).catch((thrown: unknown) => {
      if (isInDoubt(thrown)) this.#isManifestInDoubt = true;
      throw thrown;
    });
  }

  #foldPlan(upTo: number, retention: Retention, removesResidue: boolean): FoldPlan {
    return {
      upTo,
      retention,
      residueSince: this.#residue.asOf(upTo),
      removesResidue,
      mayGrow: true,
      stillNeeded: (receipts) => this.source.stillNeeded(receipts),
    };
  }

  #planInReserve(upTo: number): FoldPlan {
    return { ...this.#foldPlan(upTo, NO_RETENTION, true), mayGrow: false };
  }

  async #inPlace(work: (checkpoint: InPlaceCheckpoint) => Promise<boolean>): Promise<boolean> {
    try {
      return await work(await InPlaceCheckpoint.load(this.store, this.source.heap));
    } finally {
      await this.#reloadManifest();
    }
  }

  async #reloadManifest(): Promise<void> {
    const stored = await readManifest(this.store).catch(ignore);
    this.#isManifestInDoubt = !stored;
    this.#manifest = stored ?? this.#manifest;
  }

  #removeFromBacklog(covered: Backlog): void {
    const backlog = this.#backlog;
    backlog.segments -= covered.segments;
    backlog.changes -= covered.changes;
    backlog.bytes -= covered.bytes;
    backlog.since = backlog.segments > 0 ? Date.now() : undefined;
  }
}
