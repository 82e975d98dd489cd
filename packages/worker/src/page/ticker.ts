import { after, nextTask } from '../../../engine/src/internal.js';

/** Nobody ever changes or notifies this cell, so a wait on it lasts until its timeout. */
let cell: Int32Array<SharedArrayBuffer> | undefined;

/**
 * Browsers slow down the timers of a hidden tab, Chromium to one a minute. The timeout of
 * `Atomics.waitAsync` is no timer, so a hidden tab waits with that where it can. It needs shared
 * memory, which WebAssembly gives to a page that has no special headers.
 */
function delay(milliseconds: number): Promise<unknown> {
  if (globalThis.document?.visibilityState === 'hidden') {
    try {
      const memory = (): unknown =>
        new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }).buffer;
      cell ??= new Int32Array(memory() as SharedArrayBuffer);
      return Promise.resolve(Atomics.waitAsync(cell, 0, 0, milliseconds).value);
    } catch {
      // A timer has to do.
    }
  }
  return new Promise<void>((resolve) => after(milliseconds, resolve));
}

/** Ticks steadily from `wake` until `sleep`, also in a hidden tab. */
export class Ticker {
  readonly #interval: number;
  readonly #tick: () => void;
  #isAwake = false;
  #isWaiting = false;
  #isStopped = false;

  constructor(interval: number, tick: () => void) {
    this.#interval = interval;
    this.#tick = tick;
  }

  wake(): void {
    this.#isAwake = !this.#isStopped;
    if (this.#isAwake && !this.#isWaiting) void this.#run();
  }

  sleep(): void {
    this.#isAwake = false;
  }

  /** It never wakes again. */
  stop(): void {
    this.#isStopped = true;
    this.sleep();
  }

  async #run(): Promise<void> {
    this.#isWaiting = true;
    while (this.#isAwake) {
      await delay(this.#interval);
      // Each tick passes through a message. So a tab that gets no messages counts no silence, and
      // its timers form no chain, which is what Chromium slows down most.
      await nextTask();
      if (this.#isAwake) this.#tick();
    }
    this.#isWaiting = false;
  }
}
