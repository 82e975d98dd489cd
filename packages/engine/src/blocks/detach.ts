import { ALL_FIELDS } from '../data/copy-rules.js';
import { copy } from '../data/copy.js';
import { untracked } from './undo-recorder.js';

/** Copies a value that leaves the worker's code. A value that cannot be copied is a `MISUSE`. */
export function detach<Value>(value: Value, what: string): Value {
  return copy(untracked(value), what, ALL_FIELDS, 'MISUSE');
}
