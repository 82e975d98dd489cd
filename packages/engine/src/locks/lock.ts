import type { LockTarget } from '../api/locking.js';
import type { ContextInfo, LockHolder } from '../errors/context-info.js';
import type { Key } from '../schema/layout.js';
import { conflictsOf, type Mode, MODES } from './lock-modes.js';
import { type Listed, ModeLists } from './mode-lists.js';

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
  /** Its holds on each lock, apart from the uncontested ones. */
  readonly holds: Map<Lock, Hold[]>;
  /** A context runs one statement at a time, so it waits for one lock at most. */
  waiting: Request | undefined;
}

/**
 * A set of locks that are released together: those of a transaction, or of one iteration of a
 * block.
 */
export class LockGroup {
  /** In the order in which they were granted. */
  readonly holds = new Set<Hold>();
  /** How many of those are in each space. */
  readonly counts = new Map<LockSpace, number>();
  /** The spaces in which this group has, or once had, uncontested locks. */
  readonly uncontestedSpaces: LockSpace[] = [];
  readonly since = Date.now();

  constructor(readonly owner: LockOwner) {}
}

/** A lock that one group holds or wants, in one mode. */
export interface Claim {
  readonly lock: Lock;
  readonly group: LockGroup;
  readonly mode: Mode;
}

export interface Hold extends Claim, Listed<Hold> {}

export interface Request extends Claim, Listed<Request> {
  readonly since: number;
  /** Requests are numbered in the order in which they came. */
  readonly number: number;
  /** Its owner holds the lock already, in a weaker mode. */
  readonly upgrade: boolean;
  grant(): void;
  refuse(error: unknown): void;
}

export function holderOf({ group }: Claim): LockHolder {
  return { ...group.owner.context, since: new Date(group.since) };
}

/** The requests that wait for a lock. Upgrades wait for its holders alone, and go before all others. */
class Queue {
  readonly upgrades = new ModeLists<Request>();
  readonly others = new ModeLists<Request>();
}

/** Who holds one lock, and who waits for it. No step takes longer when there are more of them. */
export class Lock {
  readonly #holds = new ModeLists<Hold>();
  #queue: Queue | undefined;

  constructor(
    readonly space: LockSpace,
    readonly key: Key,
  ) {}

  get isUnused(): boolean {
    return this.#holds.size === 0 && !this.#queue;
  }

  addHold(group: LockGroup, mode: Mode): void {
    const hold: Hold = { lock: this, group, mode, previous: undefined, next: undefined };
    const { owner, holds, counts } = group;
    this.#holds.add(hold);
    // An array literal allocates one slot; V8 would allocate 17 for a push.
    const own = owner.holds.get(this);
    if (own) own.push(hold);
    else owner.holds.set(this, [hold]);
    holds.add(hold);
    counts.set(this.space, (counts.get(this.space) ?? 0) + 1);
  }

  removeHold(hold: Hold): void {
    const { owner, holds, counts } = hold.group;
    this.#holds.remove(hold);
    const own = owner.holds.get(this)!;
    if (own.length === 1) owner.holds.delete(this);
    else own.splice(own.indexOf(hold), 1);
    holds.delete(hold);
    counts.set(this.space, counts.get(this.space)! - 1);
  }

  addRequest(request: Request): void {
    this.#queue ??= new Queue();
    this.#queue[request.upgrade ? 'upgrades' : 'others'].add(request);
  }

  removeRequest(request: Request): void {
    const queue = this.#queue!;
    queue[request.upgrade ? 'upgrades' : 'others'].remove(request);
    if (queue.upgrades.size + queue.others.size === 0) this.#queue = undefined;
  }

  /** The first hold or request that would keep a new request waiting. */
  firstBlocker(owner: LockOwner, mode: Mode): Claim | undefined {
    if (!this.#queue && this.#holds.size === (owner.holds.get(this)?.length ?? 0)) return undefined;
    return firstOf(this.#blockers(owner, mode, owner.holds.has(this) ? undefined : Infinity));
  }

  /** The holds, and then the earlier requests, that keep a request waiting. */
  blockersOf({ group, mode, upgrade, number }: Request): Iterable<Claim> {
    return this.#blockers(group.owner, mode, upgrade ? undefined : number);
  }

  /**
   * The subset of a request's blockers that is enough to find any cycle. A cycle can leave a queue
   * only through one of the lock's holders, and an exclusive request waits for all holders directly.
   * So it needs no edges to the requests ahead of it, whose owners then cannot be chosen to give way.
   */
  nearestBlockersOf(request: Request): Iterable<Claim> {
    if (request.mode !== 'exclusive') return this.blockersOf(request);
    return this.#blockers(request.group.owner, request.mode, undefined);
  }

  /** The requests that have this hold among their nearest blockers. */
  *waitingFor({ group, mode }: Hold): Iterable<Request> {
    if (!this.#queue) return;
    for (const request of this.#queue.upgrades.conflicting(mode))
      if (request.group.owner !== group.owner) yield request;
    yield* this.#queue.others.conflicting(mode);
  }

  /** The requests that have this request among their nearest blockers. */
  *waitingBehind({ mode, upgrade, number }: Request): Iterable<Request> {
    for (const other of conflictsOf[mode]) {
      if (other === 'exclusive') continue;
      yield* this.#queue!.others.latest(other, (later) => upgrade || later.number > number);
    }
  }

  /** The request that is to be granted next, if any can be granted now. */
  nextToGrant(): Request | undefined {
    if (!this.#queue) return undefined;
    const { upgrades, others } = this.#queue;
    // Whatever blocks the first request of a mode blocks the rest too. The one exception is an
    // upgrade by the owner of that blocker, because nobody waits for their own hold.
    const firstUpgrades = MODES.flatMap((mode) => upgrades.first(mode) ?? []);
    const ofBlockers = firstUpgrades.flatMap((request) => {
      const waiting = firstOf(this.blockersOf(request))?.group.owner.waiting;
      return waiting?.lock === this ? waiting : [];
    });
    const firstOthers = MODES.flatMap((mode) => others.first(mode) ?? []);
    return this.#earliestFree([...firstUpgrades, ...ofBlockers]) ?? this.#earliestFree(firstOthers);
  }

  #earliestFree(requests: Request[]): Request | undefined {
    return requests
      .sort((a, b) => a.number - b.number)
      .find((request) => !firstOf(this.blockersOf(request)));
  }

  /** Without `before`, the queue does not count. With it, upgrades and lower numbers do. */
  *#blockers(owner: LockOwner, mode: Mode, before: number | undefined): Generator<Claim, void> {
    for (const hold of this.#holds.conflicting(mode)) if (hold.group.owner !== owner) yield hold;
    if (before === undefined || !this.#queue) return;
    yield* this.#queue.upgrades.conflicting(mode);
    yield* this.#queue.others.conflicting(mode, ({ number }) => number < before);
  }
}

export function firstOf<Item>(items: Iterable<Item>): Item | undefined {
  for (const item of items) return item;
  return undefined;
}
