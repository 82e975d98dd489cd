import type { Notation } from '../options/options.js';

/**
 * Says why a cell has no valid value. It is returned and not thrown, because a file may have a
 * million bad cells and throwing is slow.
 */
export class BadValue {
  constructor(
    readonly message: string,
    /** The option that would tell which of several values is meant. */
    readonly option?: keyof Notation,
  ) {}
}
