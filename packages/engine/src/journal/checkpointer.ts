import type { Entry, Receipt } from '../changes/entry.js';
import { hasCode } from '../errors/holdfast-error.js';
import type { Image } from '../sqlite/chunked-file.js';
import { RESIDUE_ANYWHERE } from '../sqlite/file-format.js';
import type { Heap } from '../sqlite/heap.js';
import type { Reserve } from '../store/reserve.js';
import type { SealedStore } from '../store/sealed-store.js';
import { earlierWriteInDoubt, fits, isInDoubt } from '../store/store-failures.js';
import type { StoreWrite } from '../store/store.js';
import { nextTask } from '../timing/timers.js';
import { archive, keepsNothing, NO_RETENTION, type Retention } from './archive.js';
import { CheckpointLock } from './checkpoint-lock.js';
import { type Backlog, CheckpointSchedule } from './checkpoint-schedule.js';
import { dropHistory, writeCheckpoint } from './checkpoint.js';
import { fold, type FoldPlan, removeStoredResidue } from './fold.js';
import { InPlaceCheckpoint } from './in-place-checkpoint.js';
import type { Commit, Journal } from './journal.js';
import { type CheckpointState, type Manifest, readManifest } from './manifest.js';
import { dropOrphans } from './orphans.js';
import { purge } from './purge.js';
import { hasExpiredResidue, leavesResidue, Residue } from './residue.js';

const ignore = (): void => {};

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

/** Takes checkpoints, each in the way that there is room for. `CheckpointSchedule` says when. */
export class Checkpointer {
  readonly lock: CheckpointLock;
  readonly reserve: Reserve;
  readonly #residue: Residue;
  readonly #schedule: CheckpointSchedule;
  #manifest: Manifest;
  /** Whether the store may have a later manifest, whose packs are not those of `#manifest`. */
  #isManifestInDoubt = false;
  /** The size of the files that were stored since the open. */
  #fileBytes = 0;

  constructor(
    readonly store: SealedStore,
    readonly journal: Journal,
    opened: { manifest: Manifest; state: CheckpointState; backlog: Backlog; reserve: Reserve },
    readonly retention: Retention,
    readonly source: SnapshotSource,
  ) {
    this.#manifest = opened.manifest;
    this.#schedule = new CheckpointSchedule(this, opened.backlog);
    this.#residue = new Residue(opened.state.residueSince, opened.state.seq);
    this.reserve = opened.reserve;
    this.lock = new CheckpointLock(journal, () => {
      if (this.lock.isHeld) return;
      source.reclaim();
      this.#schedule.plan();
    });
    this.#schedule.plan();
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
    return this.#manifest.size + this.#historySize + this.#schedule.journalBytes + this.#fileBytes;
  }

  /** The most that making room could free. A deleted row is stored in its delete, and once before. */
  get reclaimableSize(): number {
    return this.#historySize + 2 * this.#schedule.journalBytes;
  }

  /** Takes note of a segment that was just stored. */
  note(commits: readonly Commit[]): void {
    for (const { entry, files } of commits) {
      for (const { length } of files?.put.values() ?? []) this.#fileBytes += length;
      this.noteResidue(entry);
    }
    this.#schedule.note(commits);
    if (!this.#schedule.isClosed) this.reserve.growFor(this.storedSize);
  }

  noteResidue(entry: Entry): void {
    if (leavesResidue(entry, this.#manifest.layout)) this.#residue.add(entry.seq);
  }

  /** Takes a checkpoint now, after any that is under way. */
  run(purpose: Exclude<Purpose, 'erasure'> = 'replay'): Promise<void> {
    return this.exclusively(() => this.#schedule.attempt(() => this.#checkpoint(purpose)));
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
          const noteCovered = this.#schedule.cover();
          const plan = this.#planInReserve(this.journal.durableSeq);
          const isErased = await this.#inPlace(async (checkpoint) => {
            await purge(checkpoint, plan);
            return fold(checkpoint, plan);
          });
          if (!isErased) throw thrown;
          noteCovered();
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
    this.#schedule.clearBacklog();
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
    this.#schedule.close();
    await this.lock.whenFree();
    await this.reserve.settled;
  }

  get #historySize(): number {
    return this.#manifest.history.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Tries the ways to take a checkpoint in the order of the room that they need, the most first. */
  async #checkpoint(purpose: Purpose): Promise<void> {
    // Let the replies to the latest commits go out before the snapshot blocks the thread.
    await nextTask();
    await this.journal.durable(0);
    const retention = purpose === 'erasure' ? NO_RETENTION : this.retention;
    const removesResidue =
      purpose !== 'replay' && (keepsNothing(retention) || hasExpiredResidue(this.#manifest));

    const compacts = purpose === 'erasure' || this.source.isWorthCompacting();
    if (!compacts || !(await fits(this.#compact(retention, purpose))))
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
      const noteCovered = this.#schedule.cover();
      await this.#write(snapshot, retention, purpose, undefined);
      this.source.load(snapshot.image);
      noteCovered();
      this.#residue.clear(snapshot.state.seq);
    });
  }

  async #storeFile(retention: Retention, purpose: Purpose, cleans: boolean): Promise<void> {
    const removesResidue = cleans && this.residueSince !== undefined;
    const snapshot = this.source.snapshot(removesResidue ? this.residueSince : undefined);
    const { seq } = snapshot.state;
    await this.lock.cut();
    const noteCovered = this.#schedule.cover();
    try {
      const residueSince = removesResidue ? undefined : this.#residue.asOf(seq);
      await this.#write(snapshot, retention, purpose, residueSince);
    } catch (thrown) {
      // A store of an older format stays as it is, so that its release can still open it.
      if (!hasCode(thrown, 'QUOTA_EXCEEDED') || this.store.hasOlderFormat) throw thrown;
      const plan = this.#foldPlan(seq, retention, removesResidue);
      if (this.lock.isWanted || !(await this.#inPlace((it) => fold(it, plan)))) throw thrown;
    }
    noteCovered();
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
      (took) =>
        this.lock.commitsPaused || this.lock.isWanted ? undefined : this.#schedule.pauseAfter(took),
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
}
