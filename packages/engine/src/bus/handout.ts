import { copyLocally } from '../data/copy.js';
import { sameData } from '../data/same-data.js';

/**
 * Gives the app copies of a value that Holdfast goes on using. The app may change them as it likes.
 * A copy, and each row or field of it, is given again for as long as it is still true.
 */
export class Handout {
  readonly #copies = new WeakMap<object, unknown>();
  #latest: unknown;
  #latestTruth: unknown;

  /** What was given last, whatever the app has done to it since. */
  get latest(): unknown {
    return this.#latest;
  }

  /** `truth` is an array, a record or a primitive, and nothing in it is ever changed in place. */
  of<Value>(truth: Value): Value {
    if (typeof truth !== 'object' || truth === null) return (this.#latest = truth);
    const next = Array.isArray(truth)
      ? truth.map((row) => this.#part(row))
      : Object.fromEntries(Object.entries(truth).map(([name, it]) => [name, this.#part(it)]));
    // A new truth gets a new object even if the app has foreseen it, or a view would not render.
    if (truth !== this.#latestTruth || !sameData(next, this.#latest)) this.#latest = next;
    this.#latestTruth = truth;
    return this.#latest as Value;
  }

  #part(truth: unknown): unknown {
    if (typeof truth !== 'object' || truth === null) return truth;
    const given = this.#copies.get(truth);
    if (sameData(truth, given)) return given;
    const made = copyLocally(truth);
    this.#copies.set(truth, made);
    return made;
  }
}
