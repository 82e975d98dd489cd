import { HoldfastError } from './holdfast-error.js';
import { show } from './wording.js';

/**
 * The errors for misusing a handle, whether of a block in the worker or of a transaction in a page.
 */
export const misuse = {
  busy: (call: string, inner: string): HoldfastError =>
    new HoldfastError(
      'BLOCK_BUSY',
      `${call}() was called on an outer handle while ${inner} is open inside it. ` +
        'Write "await" before each block, with no Promise.all around them, and inside one use ' +
        'the handle that the inner body receives, as in b.transaction((tx) => tx.create(…)).',
    ),

  ended: (call: string, block: string): HoldfastError =>
    new HoldfastError(
      'BLOCK_ENDED',
      `${call}() was called on the handle of ${block}, which has ended. ` +
        'A handle lasts for one run of its body: await all work inside, and return data, not the handle.',
    ),

  notAwaited: (call: string, block: string, cause?: unknown): HoldfastError =>
    new HoldfastError(
      'MISSING_AWAIT',
      `The body of ${block} ended while ${call}() was still pending, so its transaction was undone. ` +
        `Write "await" before ${call}(), and use for…of instead of array.forEach(async …).`,
      { cause },
    ),

  noBody: (call: string): HoldfastError =>
    new HoldfastError('MISUSE', `${call}() takes its body, a function, as the last argument.`),
};

export function notADatabase(): HoldfastError {
  return new HoldfastError(
    'MISUSE',
    'This needs the database that connect() or openEngine() gave.',
  );
}

/**
 * The error for values that are not a plain object. A Map, a FormData or a promise that was not
 * awaited would otherwise be taken as an empty patch.
 */
export function notFields(table: string, value: unknown): HoldfastError {
  const message = `The values for ${table} must be an object of fields, not ${show(value)}.`;
  return new HoldfastError('VALIDATION', message, { table, value });
}
