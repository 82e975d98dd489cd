import type { LockInfo, LockMode, WaitInfo } from '../api/locking.js';
import type { Frame, Stack } from '../blocks/frame.js';
import type { ContextInfo } from '../errors/context-info.js';
import type { Key } from '../schema/layout.js';
import type { TableModel } from '../schema/table-model.js';
import { covers, intentOf, type Mode, publicMode } from './lock-modes.js';
import { type LockSpaces, TABLE_KEY } from './lock-spaces.js';
import type { LockTable } from './lock-table.js';
import {
  type Hold,
  holderOf,
  type Lock,
  LockGroup,
  type LockOwner,
  type LockSpace,
  type Request,
} from './lock.js';

const KINDS = ['table', 'record', 'key', 'reference'];
/** Each of n waiters may wait for all before it, so full lists would have n² entries. */
const MAX_BLOCKERS_LISTED = 100;

/**
 * The locks of one context. A lock that is taken in a transaction lasts until the transaction ends,
 * and any other until the end of the block's iteration. A lock that was taken in both ways outlasts
 * the transaction. Each method that takes a lock returns a promise only if it has to wait.
 */
export class ContextLocks implements LockOwner {
  readonly context: ContextInfo;
  readonly holds = new Map<Lock, Hold[]>();
  waiting: Request | undefined;

  #transaction: LockGroup | undefined;
  #iterations: Map<Frame, LockGroup> | undefined;

  constructor(
    readonly table: LockTable,
    readonly spaces: LockSpaces,
    readonly stack: Stack,
  ) {
    this.context = stack.context;
  }

  take(space: LockSpace, key: Key, mode: Mode, wait?: number): Promise<void> | undefined {
    const queued = this.table.acquire(this.#group(), space, key, mode, wait);
    if (!queued) return undefined;
    return this.stack.unwinding.wait(queued.granted, () => queued.withdraw());
  }

  takeTable(table: TableModel, mode: LockMode, wait?: number): Promise<void> | undefined {
    return table.temp ? undefined : this.take(this.spaces.of(table).table, TABLE_KEY, mode, wait);
  }

  takeRecord(
    table: TableModel,
    key: Key,
    mode: LockMode,
    wait?: number,
  ): Promise<void> | undefined {
    if (table.temp) return undefined;
    const spaces = this.spaces.of(table);
    const intent = this.take(spaces.table, TABLE_KEY, intentOf[mode], wait);
    if (intent) return intent.then(() => this.take(spaces.records, key, mode, wait));
    return this.take(spaces.records, key, mode, wait);
  }

  /** Whether a record, or the table if there is no key, could be locked without waiting. */
  isFree(table: TableModel, key: Key | undefined, mode: LockMode): boolean {
    const spaces = this.spaces.of(table);
    if (key === undefined) return this.table.isFree(this, spaces.table, TABLE_KEY, mode);
    return (
      this.table.isFree(this, spaces.table, TABLE_KEY, intentOf[mode]) &&
      this.table.isFree(this, spaces.records, key, mode)
    );
  }

  /** Releases the locks on a record that were taken outside the transaction. */
  releaseRecord(table: TableModel, key: Key): void {
    const { records, table: tableSpace } = this.spaces.of(table);
    for (const group of this.#iterations?.values() ?? []) {
      this.table.releaseOne(group, records, key);
      if (!group.counts.get(records)) this.table.releaseOne(group, tableSpace, TABLE_KEY, isIntent);
    }
  }

  endTransaction(): void {
    const group = this.#transaction;
    this.#transaction = undefined;
    if (group) this.table.release(group);
  }

  /** What the context holds, by kind, each lock once and in its strongest mode. */
  held(most = Infinity): LockInfo[] {
    const held: LockInfo[] = [];
    for (const group of [this.#transaction, ...(this.#iterations?.values() ?? [])]) {
      for (const hold of group ? this.table.holdsOf(group) : []) {
        if (held.length >= most) break;
        if (isIntent(hold) || this.#strongest(hold) !== hold) continue;
        const { space, key } = hold.lock;
        held.push({ ...space.target(key), mode: publicMode(hold.mode), holder: holderOf(hold) });
      }
    }
    return held.sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  }

  get wait(): WaitInfo | undefined {
    const request = this.waiting;
    if (!request) return undefined;
    const { lock, mode, since } = request;
    const waitsFor = new Set<ContextInfo>();
    for (const { group } of lock.blockersOf(request))
      if (waitsFor.add(group.owner.context).size === MAX_BLOCKERS_LISTED) break;
    return {
      ...lock.space.target(lock.key),
      mode: publicMode(mode),
      waiter: { ...this.context, since: new Date(since) },
      waitsFor: [...waitsFor],
    };
  }

  #strongest({ lock }: Hold): Hold {
    return this.holds
      .get(lock)!
      .filter((hold) => !isIntent(hold))
      .reduce((best, hold) => (covers(best.mode, hold.mode) ? best : hold));
  }

  #group(): LockGroup {
    if (this.stack.scope) return (this.#transaction ??= new LockGroup(this));
    const frame = this.stack.top!;
    const groups = (this.#iterations ??= new Map<Frame, LockGroup>());
    const existing = groups.get(frame);
    if (existing) return existing;
    const group = new LockGroup(this);
    groups.set(frame, group);
    frame.atIterationEnd(() => {
      groups.delete(frame);
      this.table.release(group);
    });
    return group;
  }
}

/** Whether a hold is an intent lock on a table, which only signals locks on its records. */
const isIntent = ({ lock, mode }: Hold): boolean =>
  mode !== publicMode(mode) && lock.key === TABLE_KEY;
