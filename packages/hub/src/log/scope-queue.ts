import { HoldfastError } from '../../../engine/src/index.js';

/** Runs the work for each scope one piece at a time, in the order of arrival. */
export class ScopeQueue {
  readonly #last = new Map<string, Promise<unknown>>();

  /** `timeout` is the longest wait in the queue, in milliseconds. */
  constructor(readonly timeout: number) {}

  run<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    const before = this.#last.get(name);
    const result = before ? this.#waitFor(before).then(work) : work();
    // This also waits for `before`, so that work which timed out does not let the next overtake
    // earlier work.
    const done = Promise.allSettled([before, result]).then(() => {
      if (this.#last.get(name) === done) this.#last.delete(name);
    });
    this.#last.set(name, done);
    return result;
  }

  #waitFor(before: Promise<unknown>): Promise<void> {
    return new Promise((resolve, reject) => {
      const message = `The scope was still being written to after ${this.timeout} ms. Try again.`;
      const timer = setTimeout(
        () => reject(new HoldfastError('LOCK_TIMEOUT', message)),
        this.timeout,
      );
      void before.then(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }
}
