import { after, hasCode } from '../../../engine/src/internal.js';

/** Commits that follow each other closely go up together. */
const GATHER_MS = 100;
/** A lock is looked at again without a request. */
const LOCKED_MS = 250;
const BACKOFF = { firstMs: 1000, longestMs: 60_000 };

/** Says when a round of sync runs: one at a time, soon after a commit, and ever more rarely while it fails. */
export class Schedule {
  readonly #round: () => Promise<void>;
  /** Infinity leaves it all to `now`. */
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
    if (!this.#running) return (this.#running = this.#run());
    const follow = (): Promise<void> => ((this.#next = undefined), this.now());
    return (this.#next ??= this.#running.then(follow, follow));
  }

  /** There is something to send. That is no reason to think that a hub which has failed is back. */
  soon(): void {
    if (this.#wanted || this.#failures > 0) return;
    this.#wanted = true;
    if (!this.#running) this.#plan(GATHER_MS);
  }

  /** What stood in the way may be gone. */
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
      // At random within the upper half, so that a fleet does not return to its hub all at once.
      const longest = Math.min(BACKOFF.firstMs * 2 ** this.#failures, BACKOFF.longestMs);
      const isLocked = hasCode(thrown, 'LOCKED');
      delay = isLocked ? LOCKED_MS : (longest * (1 + Math.random())) / 2;
      this.#failures = isLocked ? 0 : this.#failures + 1;
      throw thrown;
    } finally {
      this.#running = undefined;
      this.#plan(this.#wanted && this.#failures === 0 ? Math.min(delay, GATHER_MS) : delay);
    }
  }

  #plan(delay: number): void {
    this.#cancelTimer?.();
    if (this.#closed || this.#interval === Infinity) return;
    // The status has what goes wrong.
    this.#cancelTimer = after(delay, () => void this.now().catch(() => {}));
  }
}
