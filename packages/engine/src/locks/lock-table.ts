import type { LockPolicy } from '../api/locking.js';
import type { Key } from '../schema/layout.js';
import { after } from '../timing/timers.js';
import { cycleThrough } from './deadlocks.js';
import { deadlock, notGranted } from './lock-errors.js';
import { covers, type Mode } from './lock-modes.js';
import { completePolicy } from './lock-policy.js';
import {
  type Claim,
  firstOf,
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
  #requests = 0;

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
    return !space.locks.get(key)?.firstBlocker(owner, mode);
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
  holdsOf(group: LockGroup): ReadonlySet<Hold> {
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
      for (const hold of group.owner.holds.get(lock) ?? [])
        if (hold.group === group && covers(hold.mode, mode)) return undefined;
      const blocker = lock.firstBlocker(group.owner, mode);
      if (blocker) return this.#enqueue({ lock, group, mode }, blocker, wait);
    }
    lock.addHold(group, mode);
    this.changed();
    return undefined;
  }

  /** Releases all locks of a group. */
  release(group: LockGroup): void {
    for (const space of group.uncontestedSpaces)
      if (space.uncontested?.group === group) space.uncontested = undefined;
    this.#release([...group.holds]);
  }

  /** Releases a group's holds on one lock, or those of them that match. */
  releaseOne(
    group: LockGroup,
    space: LockSpace,
    key: Key,
    matches: (hold: Hold) => boolean = () => true,
  ): void {
    if (space.uncontested?.group === group) this.#expand(space);
    const lock = space.locks.get(key);
    const own = (lock && group.owner.holds.get(lock)) ?? [];
    this.#release(own.filter((hold) => hold.group === group && matches(hold)));
  }

  /** All go before anything is granted, or one of two holds on a lock could change who is next. */
  #release(holds: readonly Hold[]): void {
    for (const hold of holds) hold.lock.removeHold(hold);
    for (const { lock } of holds) this.#grantWaiting(lock);
    this.changed();
  }

  #enqueue(claim: Claim, blocker: Claim, given: number | undefined): Wait {
    const { lock, group, mode } = claim;
    const { owner } = group;
    const wait = given ?? this.policy.wait(lock.space.target(lock.key), owner.context);
    if (wait === 0) throw notGranted(lock, blocker, 0);

    let request!: Request;
    const granted = new Promise<void>((resolve, reject) => {
      const cancelTimer = after(wait, () => {
        request.refuse(notGranted(lock, firstOf(lock.blockersOf(request))!, wait));
      });
      const leaveQueue = (): boolean => {
        if (owner.waiting !== request) return false;
        owner.waiting = undefined;
        lock.removeRequest(request);
        cancelTimer();
        this.changed();
        return true;
      };
      request = {
        lock,
        group,
        mode,
        previous: undefined,
        next: undefined,
        since: Date.now(),
        number: ++this.#requests,
        upgrade: owner.holds.has(lock),
        grant: () => {
          leaveQueue();
          lock.addHold(group, mode);
          resolve();
        },
        refuse: (error) => {
          if (!leaveQueue()) return;
          this.#grantWaiting(lock);
          reject(error);
        },
      };
    });

    lock.addRequest(request);
    owner.waiting = request;
    this.changed();
    this.#breakDeadlocks(owner);
    return { granted, withdraw: () => request.refuse(undefined) };
  }

  /** There was no cycle before this owner began to wait, so any that there is now goes through it. */
  #breakDeadlocks(owner: LockOwner): void {
    for (let cycle = cycleThrough(owner); cycle; cycle = cycleThrough(owner)) {
      const contexts = cycle.map(({ context }) => context);
      const at = contexts.indexOf(this.policy.victim(contexts));
      const request = cycle[at]!.waiting!;
      request.refuse(deadlock(request.lock, [...contexts.slice(at), ...contexts.slice(0, at)]));
    }
  }

  #grantWaiting(lock: Lock): void {
    for (let request = lock.nextToGrant(); request; request = lock.nextToGrant()) request.grant();
    if (lock.isUnused) lock.space.locks.delete(lock.key);
  }
}
