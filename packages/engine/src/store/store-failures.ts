import { hasCode, HoldfastError } from '../errors/holdfast-error.js';
import { messageOf } from '../errors/wording.js';

/** The error for whatever a store has thrown. */
export function storeFailure(cause: unknown): HoldfastError {
  if (cause instanceof HoldfastError) return cause;
  if ((cause as Error | undefined)?.name === 'QuotaExceededError') {
    return new HoldfastError(
      'QUOTA_EXCEEDED',
      'The device has no room for this write, so it was not stored. Free some space and try again.',
      { cause },
    );
  }
  return new HoldfastError('STORE_FAILED', `The store failed: ${messageOf(cause)}`, { cause });
}

/** The error for a failed write that may have been stored all the same. */
export function inDoubt(cause: unknown): HoldfastError {
  return new HoldfastError(
    'STORE_FAILED',
    `The store failed, and this write is in doubt: it may have been stored, whole. Look before you make it again. The cause: ${causeOf(cause)}`,
    { cause, inDoubt: true },
  );
}

/** The error for a failed write that was certainly not stored. */
export function notStored(cause: unknown): HoldfastError {
  const error = storeFailure(cause);
  if (error.code !== 'STORE_FAILED') return error;
  return new HoldfastError(
    'STORE_FAILED',
    `The store failed, so this write was not stored. The cause: ${messageOf(cause)}`,
    { cause, inDoubt: false },
  );
}

/** The error for a write that was dropped because it depends on an earlier one that is in doubt. */
export function earlierWriteInDoubt({ cause }: HoldfastError): HoldfastError {
  return new HoldfastError(
    'STORE_FAILED',
    `The store failed on an earlier write, so this one was not stored. The cause: ${causeOf(cause)}`,
    { cause, inDoubt: false },
  );
}

/** The error of a call that had stored some transactions before the store failed. */
export function partlyStored(stored: number, error: HoldfastError): HoldfastError {
  const { code, message, cause, storeKey, inDoubt: doubt } = error;
  return new HoldfastError(
    code,
    `This call had stored ${stored} of its transactions, which stay stored. Then it met this failure: ${message}`,
    {
      cause,
      stored,
      ...(storeKey !== undefined && { storeKey }),
      ...(doubt !== undefined && { inDoubt: doubt }),
    },
  );
}

/** Resolves to false if a write finds no room. */
export const fits = (write: Promise<void>): Promise<boolean> =>
  write.then(
    () => true,
    (thrown: unknown) => (hasCode(thrown, 'QUOTA_EXCEEDED') ? false : Promise.reject(thrown)),
  );

export const isInDoubt = (thrown: unknown): thrown is HoldfastError & { inDoubt: true } =>
  thrown instanceof HoldfastError && thrown.inDoubt === true;

/** Whether an error says that some of its call was stored, or may have been. */
export const reportsStoredWork = (thrown: unknown): boolean =>
  thrown instanceof HoldfastError && Boolean(thrown.inDoubt || thrown.stored);

/**
 * Holdfast's own messages state an outcome, which could contradict the one being reported. So such
 * a cause is named by its code.
 */
const causeOf = (cause: unknown): string =>
  cause instanceof HoldfastError && cause.code !== 'STORE_FAILED' ? cause.code : messageOf(cause);
