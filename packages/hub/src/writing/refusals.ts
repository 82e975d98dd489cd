import { type ErrorCode, HoldfastError } from '../../../engine/src/index.js';
import type { Refusal } from '../../../sync/src/internal.js';

/**
 * The codes that mean that the transaction itself is at fault. Any other failure may be temporary,
 * so it gets no receipt.
 */
const REFUSAL_CODES: readonly ErrorCode[] = [
  'VALIDATION',
  'UNIQUE',
  'REFERENCE',
  'NOT_FOUND',
  'UNKNOWN_TABLE',
  'UNKNOWN_COLUMN',
  'LIMIT_EXCEEDED',
  'FORBIDDEN',
  'VERSION_CHANGED',
];

/**
 * A hook throws these codes to refuse a transaction. Any other error from a hook is a failure of
 * the hub.
 */
const HOOK_REFUSAL_CODES: readonly ErrorCode[] = ['FORBIDDEN', 'VALIDATION'];

const MAX_NAME_LENGTH = 200;

/** Converts a thrown value to a refusal, or throws it again if it is not one. */
export function refusalOf(thrown: unknown): Refusal {
  if (!(thrown instanceof HoldfastError && REFUSAL_CODES.includes(thrown.code))) throw thrown;
  const { code, message, table, field } = thrown;
  // Names are truncated, because a receipt is kept for ever and a sender can make an unknown name
  // of any length.
  return {
    code,
    message,
    table: table?.slice(0, MAX_NAME_LENGTH),
    field: field?.slice(0, MAX_NAME_LENGTH),
  };
}

/** What to throw when one of the app's hooks has thrown. */
export function hookFailure(hook: string, cause: unknown): HoldfastError {
  if (cause instanceof HoldfastError && HOOK_REFUSAL_CODES.includes(cause.code)) return cause;
  return new HoldfastError('HUB_FAILED', `${hook} threw an error, which is the cause.`, { cause });
}
