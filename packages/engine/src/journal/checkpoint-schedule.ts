import { after } from '../timing/timers.js';
import type { Retention } from './archive.js';
import { CleanupTimer, cleanupTime } from './cleanup-timer.js';
import type { Commit } from './journal.js';
import type { Manifest } from './manifest.js';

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
  /** The time of its first commit. */
  since?: number;
}

export const emptyBacklog = (): Backlog => ({ segments: 0, changes: 0, bytes: 0 });

interface Scheduled {
  readonly manifest: Manifest;
  readonly retention: Retention;
  readonly lock: { readonly isHeld: boolean };
  run(purpose: 'replay' | 'cleanup'): Promise<void>;
}

/**
 * Decides when to take a checkpoint. One is due when replaying the journal would make opening much
 * slower. That keeps the time to open proportional to the size of the data, and the checkpoint cost
 * per commit constant. One is also due when deleted values have to leave the store.
 */
export class CheckpointSchedule {
  readonly #checkpointer: Scheduled;
  readonly #cleanupTimer = new CleanupTimer(() => this.#start('cleanup'));
  #backlog: Backlog;
  #cancelTimer: (() => void) | undefined;
  #lastCommit = 0;
  /** Doubles with each failure, so that a full disk is not tried again and again. */
  #backoff = 1;
  #isClosed = false;

  constructor(checkpointer: Scheduled, backlog: Backlog) {
    this.#checkpointer = checkpointer;
    this.#backlog = backlog;
  }

  get journalBytes(): number {
    return this.#backlog.bytes;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Adds a segment that was just stored to the backlog. */
  note(commits: readonly Commit[]): void {
    const backlog = this.#backlog;
    backlog.segments += 1;
    for (const { entry, bytes } of commits) {
      backlog.changes += entry.changes.length;
      backlog.bytes += bytes.length;
    }
    this.#lastCommit = performance.now();
    this.#cleanupTimer.noteCommit();
    if (backlog.since === undefined) {
      backlog.since = commits[0]!.entry.time;
      this.#planCleanup();
    }
    this.#startIfDue();
  }

  /** Plans anew, as is needed whenever the manifest may have changed. */
  plan(): void {
    this.#planCleanup();
    this.#startIfDue();
  }

  /** Takes a checkpoint unless the schedule is closed. A failure puts the next one off. */
  async attempt(checkpoint: () => Promise<void>): Promise<void> {
    this.#backoff *= 2;
    if (!this.#isClosed) await checkpoint();
    this.#backoff = 1;
  }

  /** A checkpoint begins to cover the present backlog. Call the result once it is stored. */
  cover(): () => void {
    const covered = { ...this.#backlog };
    return () => {
      const backlog = this.#backlog;
      backlog.segments -= covered.segments;
      backlog.changes -= covered.changes;
      backlog.bytes -= covered.bytes;
      backlog.since = backlog.segments > 0 ? Date.now() : undefined;
    };
  }

  clearBacklog(): void {
    this.#backlog = emptyBacklog();
  }

  /** The pause that lets commits through after a write of a checkpoint, if one is needed. */
  pauseAfter(milliseconds: number): Promise<void> | undefined {
    if (this.#isClosed || performance.now() - this.#lastCommit > QUIET_MS) return undefined;
    const pause = Math.min(milliseconds * PAUSE_PER_WRITE, QUIET_MS);
    return new Promise((resolve) => after(pause, resolve));
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelTimer?.();
    this.#cleanupTimer.cancel();
  }

  #planCleanup(): void {
    if (this.#isClosed) return;
    const { manifest, retention } = this.#checkpointer;
    const time = cleanupTime(manifest, retention, this.#backlog.since);
    this.#cleanupTimer.plan(time, manifest, this.#backoff);
  }

  #startIfDue(): void {
    const { manifest, lock } = this.#checkpointer;
    if (this.#isClosed || lock.isHeld) return;
    const { segments, changes, bytes } = this.#backlog;
    const replay = segments * COST.segment + changes * COST.change + bytes * COST.journalByte;
    const threshold = Math.max(COST.least, manifest.size * COST.imageByte) * this.#backoff;
    if (replay < threshold) return;

    const quietIn = this.#lastCommit + QUIET_MS - performance.now();
    const overdue = replay > threshold * OVERDUE && segments > OVERDUE;
    if (this.#lastCommit > 0 && (quietIn <= 0 || overdue)) return this.#start('replay');
    this.#lastCommit ||= performance.now();
    this.#cancelTimer ??= after(quietIn > 0 ? quietIn : QUIET_MS, () => {
      this.#cancelTimer = undefined;
      this.#startIfDue();
    });
  }

  #start(purpose: 'replay' | 'cleanup'): void {
    // The journal still holds everything, so a failure here loses nothing and fails no call.
    this.#checkpointer.run(purpose).catch(() => {});
  }
}
