import type { LockPolicy } from '../api/locking.js';
import { findCycle } from '../graph/depth-first.js';
import type { Key } from '../schema/layout.js';
import { after } from '../timing/timers.js';
import { deadlock, notGranted } from './lock-errors.js';
import { covers, type Mode } from './lock-modes.js';
import { completePolicy } from './lock-policy.js';
import {
  blockersOf,
  type Hold,
  Lock,
  type LockGroup,
  type LockOwner,
  type LockSpace,
  type Request,
} from './lock.js';

/** A request that has to wait. */
export interface Wait {
  readonly granted: Promise<void>;
  withdraw(): void;
}

/** Grants locks first come, first served, upgrades first, and finds a deadlock as it forms. */
export class LockTable {
  readonly policy: Required<LockPolicy>;

  constructor(
    policy: LockPolicy,
    timeout: number,
    /** Called when a lock is granted, released or requested. */
    readonly changed: () => void,
  ) {
    this.policy = completePolicy(policy, timeout);
  }

  /** Whether `owner` could have the lock now, without waiting. */
  isFree(owner: LockOwner, space: LockSpace, key: Key, mode: Mode): boolean {
    this.#expand(space);
    const lock = space.locks.get(key);
    return !lock || this.#blockers(lock, owner, mode).length === 0;
  }

  /** Takes a lock for a group. Returns nothing if it was granted at once. */
  acquire(
    group: LockGroup,
    space: LockSpace,
    key: Key,
    mode: Mode,
    wait?: number,
  ): Wait | undefined {
    const { uncontested } = space;
    if (uncontested?.group === group && uncontested.mode === mode) {
      if (uncontested.keys[uncontested.keys.length - 1] !== key) uncontested.keys.push(key);
    } else if (!uncontested && space.locks.size === 0) {
      space.uncontested = { group, mode, keys: [key] };
      if (!group.uncontestedSpaces.includes(space)) group.uncontestedSpaces.push(space);
    } else {
      this.#expand(space);
      return this.#acquire(group, space, key, mode, wait);
    }
    this.changed();
    return undefined;
  }

  /**
   * All of a group's holds. Its uncontested locks are expanded first, so that they are included.
   */
  holdsOf(group: LockGroup): readonly Hold[] {
    for (const space of group.uncontestedSpaces)
      if (space.uncontested?.group === group) this.#expand(space);
    return group.holds;
  }

  /** Turns the uncontested locks of a space into ordinary ones. */
  #expand(space: LockSpace): void {
    const { uncontested } = space;
    if (!uncontested) return;
    space.uncontested = undefined;
    const { group, mode, keys } = uncontested;
    for (const key of keys) this.#acquire(group, space, key, mode);
  }

  #acquire(
    group: LockGroup,
    space: LockSpace,
    key: Key,
    mode: Mode,
    wait?: number,
  ): Wait | undefined {
    let lock = space.locks.get(key);
    if (!lock) {
      lock = new Lock(space, key);
      space.locks.set(key, lock);
    } else {
      for (const hold of lock.holds) if (hold.group === group && covers(hold.mode, mode)) return;
      const [blocker] = this.#blockers(lock, group.owner, mode);
      if (blocker) return this.#enqueue({ lock, group, mode }, blocker, wait);
    }
    this.#grant({ lock, group, mode });
    return undefined;
  }

  /** Releases a group's holds, or those of them that match. */
  release(group: LockGroup, matches?: (hold: Hold) => boolean): void {
    const released = matches ? this.holdsOf(group).filter(matches) : group.holds;
    for (const space of group.uncontestedSpaces)
      if (space.uncontested?.group === group) space.uncontested = undefined;
    group.holds = matches ? group.holds.filter((hold) => !matches(hold)) : [];
    for (const hold of released) {
      const { lock } = hold;
      if (lock.holds.length === 1) lock.holds.pop();
      else lock.holds.splice(lock.holds.indexOf(hold), 1);
      this.#grantWaiting(lock);
    }
    this.changed();
  }

  #blockers(lock: Lock, owner: LockOwner, mode: Mode): Hold[] {
    return lock.blockers(owner, mode, isHolder(owner, lock) ? 0 : Infinity);
  }

  #grant(hold: Hold): void {
    // An array literal allocates one slot; V8 would allocate 17 for a push.
    if (hold.lock.holds.length === 0) hold.lock.holds = [hold];
    else hold.lock.holds.push(hold);
    hold.group.holds.push(hold);
    this.changed();
  }

  #enqueue(hold: Hold, blocker: Hold, given: number | undefined): Wait {
    const { lock, group } = hold;
    const { owner } = group;
    const wait = given ?? this.policy.wait(lock.space.target(lock.key), owner.context);
    if (wait === 0) throw notGranted(lock, blocker, 0);

    let request!: Request;
    const granted = new Promise<void>((resolve, reject) => {
      const cancelTimer = after(wait, () => {
        request.refuse(notGranted(lock, blockersOf(request)[0]!, wait));
      });
      const leaveQueue = (): boolean => {
        if (owner.waiting !== request) return false;
        owner.waiting = undefined;
        lock.queue!.splice(lock.queue!.indexOf(request), 1);
        cancelTimer();
        this.changed();
        return true;
      };
      request = {
        ...hold,
        since: Date.now(),
        upgrade: isHolder(owner, lock),
        grant: () => {
          leaveQueue();
          this.#grant(hold);
          resolve();
        },
        refuse: (error) => {
          if (!leaveQueue()) return;
          this.#grantWaiting(lock);
          reject(error);
        },
      };
    });

    const queue = (lock.queue ??= []);
    const place = request.upgrade ? queue.findIndex((other) => !other.upgrade) : -1;
    queue.splice(place < 0 ? queue.length : place, 0, request);
    owner.waiting = request;
    this.changed();
    this.#breakDeadlocks(owner);
    return { granted, withdraw: () => request.refuse(undefined) };
  }

  /** There was no cycle before this owner began to wait, so any that there is now goes through it. */
  #breakDeadlocks(owner: LockOwner): void {
    const waitsFor = ({ waiting }: LockOwner): LockOwner[] =>
      waiting ? nearestBlockers(waiting).map(({ group }) => group.owner) : [];
    for (;;) {
      const cycle = findCycle([owner], waitsFor);
      if (!cycle) return;
      const contexts = cycle.map(({ context }) => context);
      const at = contexts.indexOf(this.policy.victim(contexts));
      const request = cycle[at]!.waiting!;
      request.refuse(deadlock(request.lock, [...contexts.slice(at), ...contexts.slice(0, at)]));
    }
  }

  #grantWaiting(lock: Lock): void {
    for (let at = 0; lock.queue && at < lock.queue.length;) {
      const request = lock.queue[at]!;
      if (blockersOf(request).length === 0) request.grant();
      else if (request.mode === 'exclusive' && !request.upgrade) break;
      else at += 1;
    }
    if (lock.holds.length === 0 && !lock.queue?.length) lock.space.locks.delete(lock.key);
  }
}

function isHolder(owner: LockOwner, lock: Lock): boolean {
  return lock.holds.some(({ group }) => group.owner === owner);
}

/**
 * The subset of a request's blockers that is enough to find any cycle. A cycle can leave a queue
 * only through one of the lock's holders, and an exclusive request waits for all holders directly.
 * So it needs no edges to the requests ahead of it, and a new request does not have to walk a long
 * queue.
 */
function nearestBlockers(request: Request): Hold[] {
  const { lock, group, mode } = request;
  return mode === 'exclusive' ? lock.blockers(group.owner, mode, 0) : blockersOf(request);
}
