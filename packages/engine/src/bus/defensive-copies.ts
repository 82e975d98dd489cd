import { copyLocally } from '../data/copy.js';
import { sameData } from '../data/same-data.js';

/**
 * Gives the app copies of a value that Holdfast goes on using, so the app may change them as it
 * likes. A copy, and each row or field in it, is reused for as long as it equals the original.
 */
export class DefensiveCopies {
  readonly #copies = new WeakMap<object, unknown>();
  #latest: unknown;
  #latestOriginal: unknown;

  /** The copy that was returned last, with any changes that the app has made to it. */
  get latest(): unknown {
    return this.#latest;
  }

  /** `original` is an array, a record or a primitive, and nothing in it is ever changed in place. */
  of<Value>(original: Value): Value {
    if (typeof original !== 'object' || original === null) {
      this.#latest = original;
      return original;
    }
    const next = Array.isArray(original)
      ? original.map((row) => this.#part(row))
      : Object.fromEntries(Object.entries(original).map(([name, it]) => [name, this.#part(it)]));
    // A new original gets a new object even if the app has already made the same change to its
    // copy. Otherwise a view would not render again.
    if (original !== this.#latestOriginal || !sameData(next, this.#latest)) this.#latest = next;
    this.#latestOriginal = original;
    return this.#latest as Value;
  }

  #part(original: unknown): unknown {
    if (typeof original !== 'object' || original === null) return original;
    const given = this.#copies.get(original);
    if (sameData(original, given)) return given;
    const made = copyLocally(original);
    this.#copies.set(original, made);
    return made;
  }
}
