import type { ErrorCode } from './error-codes.js';
import { HoldfastError } from './holdfast-error.js';
import { isPlainObject } from './plain-object.js';
import { choices, show } from './wording.js';

/** Refuses an option that would be ignored: a misspelt `where` must not delete a whole table. */
export function checkOptions(
  options: unknown,
  known: readonly string[],
  code: ErrorCode,
  owner: string,
): void {
  if (!isPlainObject(options)) {
    throw new HoldfastError(code, `${owner} takes an object of options, not ${show(options)}.`);
  }
  for (const name in options) {
    if (!known.includes(name)) {
      throw new HoldfastError(code, `${owner} has no option "${name}". ${choices(known)}`);
    }
  }
}
