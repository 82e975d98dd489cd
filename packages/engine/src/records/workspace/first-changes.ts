import type { Change } from '../../changes/change.js';
import type { Key } from '../../schema/layout.js';

/**
 * Finds the first change to a row in a list that grows and is truncated. The index is built only
 * when it is needed.
 */
export class FirstChanges {
  readonly #positions = new Map<unknown, Map<Key, number>>();
  #indexed: number;

  /** The changes before `start` are ignored. */
  constructor(
    readonly changes: readonly Change[],
    start = 0,
  ) {
    this.#indexed = start;
  }

  /** Must be called after the list has been truncated. */
  truncated(): void {
    this.#indexed = Math.min(this.#indexed, this.changes.length);
  }

  of(table: unknown, key: Key): Change | undefined {
    for (; this.#indexed < this.changes.length; this.#indexed++) {
      const change = this.changes[this.#indexed]!;
      if (this.#lookUp(change.table, change.key)) continue;
      const positions = this.#positions.get(change.table) ?? new Map<Key, number>();
      this.#positions.set(change.table, positions.set(change.key, this.#indexed));
    }
    return this.#lookUp(table, key);
  }

  /** A position that was indexed before a truncation may hold another row's change by now. */
  #lookUp(table: unknown, key: Key): Change | undefined {
    const position = this.#positions.get(table)?.get(key) ?? Infinity;
    const change = position < this.#indexed ? this.changes[position] : undefined;
    return change && change.table === table && change.key === key ? change : undefined;
  }
}
