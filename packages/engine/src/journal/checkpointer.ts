import type { Image } from '../sqlite/chunked-file.js';
import type { SealedStore } from '../store/sealed-store.js';
import { after, nextTask } from '../timing/timers.js';
import { archive, type Retention } from './archive.js';
import { writeCheckpoint } from './checkpoint.js';
import type { Journal } from './journal.js';
import type { CheckpointState, Manifest } from './manifest.js';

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

/** How much work a replay of the journal would be. */
export interface Backlog {
  segments: number;
  changes: number;
  bytes: number;
}

export const emptyBacklog = (): Backlog => ({ segments: 0, changes: 0, bytes: 0 });

export interface Snapshot {
  readonly image: Image;
  readonly state: Omit<CheckpointState, 'history'>;
}

/** A snapshot may be read only within `exclusively`. After that, SQLite may overwrite its bytes. */
export interface SnapshotSource {
  snapshot(): Snapshot;
  reclaim(): void;
}

/**
 * Takes a checkpoint in the background when replaying the journal would make opening much slower.
 * That keeps the time to open proportional to the size of the data, and the checkpoint cost per
 * commit constant.
 */
export class Checkpointer {
  #manifest: Manifest;
  #backlog: Backlog;
  #running: Promise<void> | undefined;
  #cancelTimer: (() => void) | undefined;
  #lastCommit = 0;
  /** Doubles with each failure, so that a full disk is not tried again and again. */
  #backoff = 1;
  #closed = false;

  constructor(
    readonly store: SealedStore,
    readonly journal: Journal,
    recovered: { manifest: Manifest; backlog: Backlog },
    readonly retention: Retention,
    readonly source: SnapshotSource,
  ) {
    this.#manifest = recovered.manifest;
    this.#backlog = recovered.backlog;
    this.#runIfDue();
  }

  get manifest(): Manifest {
    return this.#manifest;
  }

  /** Adds a segment that was just stored to the backlog. */
  note(changes: number, bytes: number): void {
    this.#backlog.segments += 1;
    this.#backlog.changes += changes;
    this.#backlog.bytes += bytes;
    this.#lastCommit = performance.now();
    this.#runIfDue();
  }

  /** Takes a checkpoint now, after any that is under way. */
  async run(): Promise<void> {
    await this.exclusively(async () => {
      this.#backoff *= 2;
      if (!this.#closed) await this.#checkpoint();
      this.#backoff = 1;
    });
  }

  /**
   * Rewrites a checkpoint of an older format from memory, which is already upgraded. If there is no
   * room, commits continue in the old format, and the next successful checkpoint completes the
   * upgrade.
   */
  async upgradeFormat(): Promise<void> {
    if (this.store.hasOlderFormat) await this.run().catch(() => {});
  }

  /** Runs `work` while no checkpoint is under way and none begins. */
  async exclusively<Value>(work: (manifest: Manifest) => Promise<Value>): Promise<Value> {
    while (this.#running) await this.#running;
    const working = work(this.#manifest);
    const done = (): void => {
      this.#running = undefined;
      this.source.reclaim();
      this.#runIfDue();
    };
    this.#running = working.then(done, done);
    return working;
  }

  /** Takes over a checkpoint that other code has written. It must cover the whole journal. */
  adopt(manifest: Manifest): void {
    this.#manifest = manifest;
    this.#backlog = emptyBacklog();
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelTimer?.();
    while (this.#running) await this.#running;
  }

  #runIfDue(): void {
    if (this.#closed || this.#running) return;
    const { segments, changes, bytes } = this.#backlog;
    const replay = segments * COST.segment + changes * COST.change + bytes * COST.journalByte;
    const threshold = Math.max(COST.least, this.#manifest.size * COST.imageByte) * this.#backoff;
    if (replay < threshold) return;

    const quietIn = this.#lastCommit + QUIET_MS - performance.now();
    const overdue = replay > threshold * OVERDUE && segments > OVERDUE;
    if (this.#lastCommit > 0 && (quietIn <= 0 || overdue)) {
      // The journal still holds everything, so a failure here loses nothing and fails no call.
      this.run().catch(() => {});
      return;
    }
    this.#lastCommit ||= performance.now();
    this.#cancelTimer ??= after(quietIn > 0 ? quietIn : QUIET_MS, () => {
      this.#cancelTimer = undefined;
      this.#runIfDue();
    });
  }

  #throttle(took: number): Promise<void> | undefined {
    if (this.#closed || performance.now() - this.#lastCommit > QUIET_MS) return undefined;
    return new Promise((resolve) => after(Math.min(took * PAUSE_PER_WRITE, QUIET_MS), resolve));
  }

  async #checkpoint(): Promise<void> {
    // Let the replies to the latest commits go out before the snapshot blocks the thread.
    await nextTask();
    const { image, state } = this.source.snapshot();
    const backlog = this.#backlog;
    await this.journal.cut();
    const covered = { ...backlog };
    const { history, put } = await archive(this.store, this.#manifest, state.seq, this.retention);
    this.#manifest = await writeCheckpoint(
      this.store,
      this.#manifest,
      image,
      { ...state, history },
      { put, delete: [] },
      (took) => this.#throttle(took),
    );
    backlog.segments -= covered.segments;
    backlog.changes -= covered.changes;
    backlog.bytes -= covered.bytes;
  }
}
