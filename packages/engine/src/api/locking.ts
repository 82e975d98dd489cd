import type { ContextInfo, LockHolder } from '../errors/context-info.js';

/** Any number of contexts can share a lock. An exclusive one coexists with no other. */
export type LockMode = 'share' | 'exclusive';

export interface LockOptions {
  /** `'none'` unless given: the read sees committed data and never waits for a lock. */
  readonly lock?: LockMode | 'none';
  /** How long to wait for a lock, in milliseconds. 0 fails at once with `LOCKED`. */
  readonly wait?: number;
}

/** What a lock is on. */
export interface LockTarget {
  /** `'key'` is the value of a unique key; `'reference'` keeps a record or file from being deleted. */
  readonly kind: 'table' | 'record' | 'key' | 'reference';
  readonly table: string;
  /** The record's id, or the values of the unique key. */
  readonly id?: unknown;
}

export interface LockInfo extends LockTarget {
  readonly mode: LockMode;
  readonly holder: LockHolder;
}

export interface WaitInfo extends LockTarget {
  readonly mode: LockMode;
  readonly waiter: LockHolder;
  readonly waitsFor: readonly ContextInfo[];
}

/** Replaces the engine's choices about locks. Writes always lock, whatever it says. */
export interface LockPolicy {
  /** The lock for a read that names none. The default is `'none'`. */
  readLock?(table: string, context: ContextInfo): LockMode | 'none';
  /** How long a request that names no `wait` may wait. The default is the app's `lockTimeout`. */
  wait?(target: LockTarget, context: ContextInfo): number;
  /** Who gets `DEADLOCK`. The default is the first, whose request closed the cycle. */
  victim?(cycle: readonly ContextInfo[]): ContextInfo;
}
