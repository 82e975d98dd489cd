import { HoldfastError } from '../../../engine/src/index.js';
import { show } from '../../../engine/src/internal.js';

/** Refuses an option or an argument that is not what it must be. */
export function demand(holds: boolean, name: string, expected: string, value: unknown): void {
  if (!holds) throw new HoldfastError('MISUSE', `${name} must be ${expected}, not ${show(value)}.`);
}
