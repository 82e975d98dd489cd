import type { Notation } from '../options/options.js';

/** A cell that gives no value. It is returned, not thrown, as a file may have a million of them. */
export class BadValue {
  constructor(
    readonly message: string,
    /** The option that would tell which of several values is meant. */
    readonly option?: keyof Notation,
  ) {}
}
