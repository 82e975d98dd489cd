import { type ErrorCode, HoldfastError } from '../../../engine/src/index.js';
import type { Refusal } from '../../../sync/src/internal.js';

/** The codes that find fault with a transaction. Any other failure may pass, and leaves no receipt. */
const VERDICTS: readonly ErrorCode[] = [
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

/** A hook means these two. Any other error of Holdfast's has only passed through it. */
const DELIBERATE: readonly ErrorCode[] = ['FORBIDDEN', 'VALIDATION'];

const LONGEST_NAME = 200;

/** The refusal that a thrown value stands for. It is thrown on if it stands for none. */
export function refusalOf(thrown: unknown): Refusal {
  if (!(thrown instanceof HoldfastError && VERDICTS.includes(thrown.code))) throw thrown;
  const { code, message, table, field } = thrown;
  // A receipt is kept for ever, and an unknown name is as long as its sender likes.
  return {
    code,
    message,
    table: table?.slice(0, LONGEST_NAME),
    field: field?.slice(0, LONGEST_NAME),
  };
}

/** What to throw when one of the app's hooks has thrown. */
export function hookFailure(hook: string, cause: unknown): HoldfastError {
  if (cause instanceof HoldfastError && DELIBERATE.includes(cause.code)) return cause;
  return new HoldfastError('HUB_FAILED', `${hook} threw an error, which is the cause.`, { cause });
}
