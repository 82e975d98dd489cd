import { type ErrorCode, HoldfastError } from '../../../engine/src/index.js';
import { conditionOfCode, messageOf } from '../../../engine/src/internal.js';

/** The transaction survives these errors, but they are not caused by the content of a row. */
const NOT_ROW_ERRORS: readonly ErrorCode[] = ['LOCKED', 'WORKER_FAILED'];

/** Whether a write failed because of the content of a row. */
export function isRowError(thrown: unknown): boolean {
  if (!(thrown instanceof HoldfastError)) return true;
  if (thrown.code === 'LIMIT_EXCEEDED') return thrown.field !== undefined;
  return conditionOfCode[thrown.code] === 'error' && !NOT_ROW_ERRORS.includes(thrown.code);
}

/** The message of a failed write, without the position in its batch, which means nothing to the user. */
export function reasonOf(thrown: unknown): string {
  return messageOf(thrown).replace(/^At index \d+[^:]*: /, '');
}
