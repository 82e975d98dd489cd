import { after } from '../timing/timers.js';

/**
 * The watched state may change with every lock or commit, so watchers are called at most this
 * often.
 */
const INTERVAL_MS = 25;

/** Callbacks of readers, each of which is called once when what it read has gone out of date. */
export class Watchers {
  readonly #waiting = new Set<() => void>();
  #cancelTimer: (() => void) | undefined;

  add(outdated: () => void): void {
    this.#waiting.add(outdated);
  }

  changed(): void {
    if (this.#waiting.size === 0) return;
    this.#cancelTimer ??= after(INTERVAL_MS, () => {
      const waiting = [...this.#waiting];
      this.close();
      for (const outdated of waiting) outdated();
    });
  }

  close(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    this.#waiting.clear();
  }
}
