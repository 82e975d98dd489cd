import type { LockTarget } from '../api/locking.js';
import type { ContextInfo, LockHolder } from '../errors/context-info.js';
import type { Key } from '../schema/layout.js';
import { compatible, type Mode } from './lock-modes.js';

/** A set of things of one kind that can be locked, such as the records of a table. */
export class LockSpace {
  /** The locks that are held or waited for, apart from the uncontested ones. */
  readonly locks = new Map<Key, Lock>();
  /** Set only while `locks` is empty. */
  uncontested: UncontestedLocks | undefined;

  constructor(
    readonly target: (key: Key) => LockTarget,
    /** Names the locked thing in a message. */
    readonly describe: (key: Key) => string,
  ) {}
}

/**
 * The locks of a lock group that is alone in a space, kept as a plain list of keys. Most locks are
 * never contested, so `Lock` objects are made only when another group or mode is used in the space,
 * or when the locks are inspected.
 */
export interface UncontestedLocks {
  readonly group: LockGroup;
  readonly mode: Mode;
  readonly keys: Key[];
}

export interface LockOwner {
  readonly context: ContextInfo;
  /** A context runs one statement at a time, so it waits for one lock at most. */
  waiting: Request | undefined;
}

/**
 * A set of locks that are released together: those of a transaction, or of one iteration of a
 * block.
 */
export class LockGroup {
  holds: Hold[] = [];
  /** The spaces in which this group has, or once had, uncontested locks. */
  readonly uncontestedSpaces: LockSpace[] = [];
  readonly since = Date.now();

  constructor(readonly owner: LockOwner) {}
}

/** A lock that has been granted to one group in one mode. */
export interface Hold {
  readonly lock: Lock;
  readonly group: LockGroup;
  readonly mode: Mode;
}

export interface Request extends Hold {
  readonly since: number;
  /** Its owner holds the lock already, in a weaker mode. */
  readonly upgrade: boolean;
  grant(): void;
  refuse(error: unknown): void;
}

export function holderOf({ group }: Hold): LockHolder {
  return { ...group.owner.context, since: new Date(group.since) };
}

export class Lock {
  holds: Hold[] = [];
  queue: Request[] | undefined;

  constructor(
    readonly space: LockSpace,
    readonly key: Key,
  ) {}

  /** The holds, and the requests among the first `ahead` in the queue, that stand in the way. */
  blockers(owner: LockOwner, mode: Mode, ahead: number): Hold[] {
    const others =
      this.queue && ahead > 0 ? this.holds.concat(this.queue.slice(0, ahead)) : this.holds;
    return others.filter((other) => other.group.owner !== owner && !compatible(other.mode, mode));
  }
}

export function blockersOf(request: Request): Hold[] {
  const { lock, group, mode, upgrade } = request;
  return lock.blockers(group.owner, mode, upgrade ? 0 : lock.queue!.indexOf(request));
}
