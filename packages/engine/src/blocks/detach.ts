import { copy } from '../data/copy.js';
import { WHOLE } from '../data/reading.js';
import { untracked } from './undoable-variable.js';

/** A copy of what the worker's code hands out. To hand out what cannot be copied is a `MISUSE`. */
export function detach<Value>(value: Value, what: string): Value {
  return copy(untracked(value), what, WHOLE, 'MISUSE');
}
