import { HoldfastError } from '../errors/holdfast-error.js';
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

/** A write has failed in a way that leaves open whether it took effect. */
export function inDoubt(cause: unknown): HoldfastError {
  return new HoldfastError(
    'STORE_FAILED',
    `The store failed, and this write is in doubt: it may have been stored, whole. Look before you make it again. The cause: ${causeOf(cause)}`,
    { cause, inDoubt: true },
  );
}

/** A write has failed, and it is certain that it took no effect. */
export function notStored(cause: unknown): HoldfastError {
  const error = storeFailure(cause);
  if (error.code !== 'STORE_FAILED') return error;
  return new HoldfastError(
    'STORE_FAILED',
    `The store failed, so this write was not stored. The cause: ${messageOf(cause)}`,
    { cause, inDoubt: false },
  );
}

/** A write was given up because it rests on an earlier one that is in doubt. */
export function heldUp({ cause }: HoldfastError): HoldfastError {
  return new HoldfastError(
    'STORE_FAILED',
    `The store failed on an earlier write, so this one was not stored. The cause: ${causeOf(cause)}`,
    { cause, inDoubt: false },
  );
}

/** The error of a call that had stored some transactions before the store failed. */
export function afterStoring(stored: number, error: HoldfastError): HoldfastError {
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

export const isInDoubt = (thrown: unknown): thrown is HoldfastError & { inDoubt: true } =>
  thrown instanceof HoldfastError && thrown.inDoubt === true;

/** Whether an error says that some of its call was stored, or may have been. */
export const tellsOfStoring = (thrown: unknown): boolean =>
  thrown instanceof HoldfastError && Boolean(thrown.inDoubt || thrown.stored);

/** Holdfast's own messages speak of an outcome, which would contradict the one that is reported. */
const causeOf = (cause: unknown): string =>
  cause instanceof HoldfastError && cause.code !== 'STORE_FAILED' ? cause.code : messageOf(cause);
