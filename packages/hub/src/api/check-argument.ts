import { HoldfastError } from '../../../engine/src/index.js';
import { show } from '../../../engine/src/internal.js';

/** Throws `MISUSE` unless an option or an argument is valid. */
export function checkArgument(
  isValid: boolean,
  name: string,
  expected: string,
  value: unknown,
): void {
  if (!isValid)
    throw new HoldfastError('MISUSE', `${name} must be ${expected}, not ${show(value)}.`);
}
