import { HoldfastError } from '../../../engine/src/index.js';

/** Runs the work for each name one piece at a time, first come, first served. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>();

  /** `timeout` is the longest wait for a turn, in milliseconds. */
  constructor(readonly timeout: number) {}

  take<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    const before = this.#last.get(name);
    const result = before ? this.#waitFor(before).then(work) : work();
    // One that gave up waiting must not let the next pass those that were ahead of it.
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
      void before.then(() => (clearTimeout(timer), resolve()));
    });
  }
}
