import { type ErrorCode, HoldfastError } from '../../../engine/src/index.js';
import { conditionOfCode, messageOf } from '../../../engine/src/internal.js';

/** Errors after which a transaction can go on, but for which no row is to blame. */
const NOT_OF_A_ROW: readonly ErrorCode[] = ['LOCKED', 'WORKER_FAILED'];

/** Whether a write failed for what a row holds. */
export function isOfARow(thrown: unknown): boolean {
  if (!(thrown instanceof HoldfastError)) return true;
  if (thrown.code === 'LIMIT_EXCEEDED') return thrown.field !== undefined;
  return conditionOfCode[thrown.code] === 'error' && !NOT_OF_A_ROW.includes(thrown.code);
}

/** The message of a failed write, without the position in its batch, which means nothing to the user. */
export function reasonOf(thrown: unknown): string {
  return messageOf(thrown).replace(/^At index \d+[^:]*: /, '');
}
