import type { Change, ChangedTable } from '../../changes/change.js';
import type { Interest } from '../../commits/observers.js';
import type { Key } from '../../schema/layout.js';

/** `'stale'` means that another context has committed a change to the record since it was read. */
type ReadState = 'fresh' | 'stale';

/** The records that one piece of the app's code has been given, by table and key. */
type ReadSet = Map<ChangedTable, Map<Key, ReadState>>;

/**
 * Knows which records a context has read, and which of those have changed since, so that no write
 * is based on old values. It keeps only keys, so it works even after a record object has been
 * collected.
 *
 * The call has one read set, and each running trigger has another. The caller does not see what a
 * trigger reads, so such a read neither adds to the caller's set nor makes anything in it fresh.
 */
export class ReadTracker {
  /** The call's set first, and the innermost trigger's last. */
  readonly #sets: ReadSet[] = [new Map()];
  readonly #interest: Interest;

  constructor(interest: Interest) {
    this.#interest = interest;
  }

  get isInTrigger(): boolean {
    return this.#sets.length > 1;
  }

  enterTrigger(): void {
    this.#sets.push(new Map());
  }

  leaveTrigger(): void {
    this.#sets.pop();
  }

  /** The code that is running has been given a record. With `renews`, that replaces an earlier read. */
  add(table: ChangedTable, key: Key, renews: boolean): void {
    const states = this.#statesOf(table);
    if (renews || !states.has(key)) states.set(key, 'fresh');
    this.#interest.inRow(table, key);
  }

  /** The code that is running has been given a record that was already out of date. */
  addStale(table: ChangedTable, key: Key): void {
    this.#statesOf(table).set(key, 'stale');
  }

  /**
   * The code that is running has found a record gone, or has created it, so an earlier read of it
   * no longer counts as stale.
   */
  renew(table: ChangedTable, key: Key): void {
    if (this.isStale(table, key)) this.add(table, key, true);
  }

  /** Another context has committed these changes. */
  outdate(changes: readonly Change[]): void {
    for (const set of this.#sets) {
      if (set.size === 0) continue;
      for (const { table, key } of changes) {
        const states = set.get(table);
        if (states?.has(key)) states.set(key, 'stale');
      }
    }
  }

  /** A trigger that has not read the record itself may be working with its caller's values. */
  isStale(table: ChangedTable, key: Key): boolean {
    for (let depth = this.#sets.length - 1; depth >= 0; depth--) {
      const state = this.#sets[depth]!.get(table)?.get(key);
      if (state) return state === 'stale';
    }
    return false;
  }

  #statesOf(table: ChangedTable): Map<Key, ReadState> {
    const set = this.#sets.at(-1)!;
    let states = set.get(table);
    if (!states) {
      states = new Map();
      set.set(table, states);
    }
    return states;
  }
}
