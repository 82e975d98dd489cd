import type { Collision } from './collision.js';
import type { ContextInfo, LockHolder } from './context-info.js';
import type { ErrorCode } from './error-codes.js';

type Details = Partial<Omit<HoldfastError, 'name' | 'message' | 'stack' | 'code'>>;

/** Every failure that Holdfast reports. Branch on `code`; the details that apply are fields. */
export class HoldfastError extends Error {
  override readonly name = 'HoldfastError';
  readonly code: ErrorCode;

  /** The table concerned. */
  declare readonly table?: string;
  /** The key of the record concerned. */
  declare readonly id?: unknown;
  /** The column concerned, or the first of several. */
  declare readonly field?: string;
  /** All columns of the unique key or check concerned. */
  declare readonly fields?: readonly string[];
  /** The value that was refused. */
  declare readonly value?: unknown;
  /** `VALIDATION` by a check of the app's: the message that it gave. */
  declare readonly reason?: string;
  /** The position, from 0, of the row or statement that failed in a bulk call. */
  declare readonly index?: number;
  /** The file concerned, and the line in it from 1. */
  declare readonly file?: string;
  declare readonly line?: number;
  /** The heading in an imported file; in JSON, the key. */
  declare readonly heading?: string;
  /** `INVALID_CONFIG`: the setting, as `category:group:key`. */
  declare readonly key?: string;
  /** `AMBIGUOUS_FILE`: the option that would resolve the ambiguity. */
  declare readonly option?: string;
  /** `COLLISION`: each has to be resolved. */
  declare readonly collisions?: readonly Collision[];
  /** The SQL text concerned, without its values. */
  declare readonly sql?: string;
  /** `LIMIT_EXCEEDED`: the most that is allowed. */
  declare readonly limit?: number;
  /** `LOCKED`, `LOCK_TIMEOUT`: who has the lock. */
  declare readonly holder?: LockHolder;
  /** `DEADLOCK`: each context waits for the next, and the last for the first. */
  declare readonly cycle?: readonly ContextInfo[];
  /** `SCHEMA_MISMATCH`: how the two schemas differ. */
  declare readonly differences?: readonly string[];
  /**
   * `LEADER_LOST`, `WORKER_FAILED`: how many of the call's transactions were stored, if that can still
   * be known. `QUOTA_EXCEEDED`, `STORE_FAILED`: how many were stored before the failure, if any.
   */
  declare readonly stored?: number;
  /**
   * `STORE_FAILED`: true if the write may have been stored all the same. Otherwise it was not. It is
   * also true with any error that left a write with no engine to ask.
   */
  declare readonly inDoubt?: boolean;
  /** `STORE_CORRUPT`: the key of the damaged or missing value. */
  declare readonly storeKey?: string;

  constructor(code: ErrorCode, message: string, details: Details = {}) {
    const { cause, ...fields } = details;
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, fields);
  }
}

/** Whether a thrown value is the Holdfast error with this code. */
export function hasCode(thrown: unknown, code: ErrorCode): thrown is HoldfastError {
  return thrown instanceof HoldfastError && thrown.code === code;
}
