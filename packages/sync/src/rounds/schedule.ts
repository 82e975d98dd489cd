import { after, hasCode } from '../../../engine/src/internal.js';

/** A round waits this long after a commit, so that commits in quick succession share a push. */
const BATCH_DELAY_MS = 100;
/** A round that met a local lock is retried soon, because the retry needs no request. */
const LOCK_RETRY_MS = 250;
const BACKOFF = { firstMs: 1000, maxMs: 60_000 };

/**
 * Decides when a round of sync runs: one at a time, soon after a commit, and with exponential
 * backoff while rounds fail.
 */
export class Schedule {
  readonly #round: () => Promise<void>;
  /** With Infinity, rounds run only when `now` is called. */
  readonly #interval: number;
  #running: Promise<void> | undefined;
  #next: Promise<void> | undefined;
  #cancelTimer: (() => void) | undefined;
  #wanted = false;
  #failures = 0;
  #closed = false;

  constructor(round: () => Promise<void>, interval: number) {
    this.#round = round;
    this.#interval = interval;
  }

  /** Resolves when a round that began after this call has succeeded. */
  now(): Promise<void> {
    if (!this.#running) {
      this.#running = this.#run();
      return this.#running;
    }
    const runNext = (): Promise<void> => {
      this.#next = undefined;
      return this.now();
    };
    this.#next ??= this.#running.then(runNext, runNext);
    return this.#next;
  }

  /** Asks for a round because there is something to send. This does not shorten a backoff. */
  soon(): void {
    if (this.#wanted || this.#failures > 0) return;
    this.#wanted = true;
    if (!this.#running) this.#setTimer(BATCH_DELAY_MS);
  }

  /** Ends a backoff and asks for a round, because the cause of the failures may be gone. */
  retry(): void {
    this.#failures = 0;
    this.#wanted = false;
    this.soon();
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelTimer?.();
    await (this.#next ?? this.#running)?.catch(() => {});
  }

  async #run(): Promise<void> {
    this.#cancelTimer?.();
    this.#wanted = false;
    let delay = this.#interval;
    try {
      await this.#round();
      this.#failures = 0;
    } catch (thrown) {
      // The delay is between half and all of the backoff, so that many devices do not retry at
      // once.
      const backoff = Math.min(BACKOFF.firstMs * 2 ** this.#failures, BACKOFF.maxMs);
      const isLocked = hasCode(thrown, 'LOCKED');
      delay = isLocked ? LOCK_RETRY_MS : (backoff * (1 + Math.random())) / 2;
      this.#failures = isLocked ? 0 : this.#failures + 1;
      throw thrown;
    } finally {
      this.#running = undefined;
      this.#setTimer(
        this.#wanted && this.#failures === 0 ? Math.min(delay, BATCH_DELAY_MS) : delay,
      );
    }
  }

  #setTimer(delay: number): void {
    this.#cancelTimer?.();
    if (this.#closed || this.#interval === Infinity) return;
    // A failure is reported through the status.
    this.#cancelTimer = after(delay, () => void this.now().catch(() => {}));
  }
}
