import {
  type Change,
  type ColumnModel,
  type Key,
  sameStored,
  type StoredRow,
  type TableModel,
  uniqueKeyOf,
} from '../../../engine/src/internal.js';
import { sampleRowOf, type ValueCheck } from '../protocol/read-checks.js';

/** What the changes mean for the checks on one list of columns. */
interface Index {
  /** How many of the changes it has taken in. */
  count: number;
  /** The original rows, by their values in the columns. */
  readonly originals: Map<Key | undefined, StoredRow[]>;
  /** The records that were there before, and that have got other values in the columns. */
  readonly moved: Set<Key>;
}

/** The changes of a transaction to one table. They are indexed, as a call may make a check for each of many. */
export class OwnChanges {
  /** Every change in order, including those that were undone. */
  readonly all: Change<TableModel>[] = [];

  /** The first change to each record. */
  readonly #first = new Map<Key, Change<TableModel>>();
  readonly #indexes = new Map<string, Index>();

  add(change: Change<TableModel>): void {
    if (!this.#first.has(change.key)) this.#first.set(change.key, change);
    this.all.push(change);
  }

  has(key: Key): boolean {
    return this.#first.has(key);
  }

  /**
   * `originals` are the rows that matched a check before the transaction changed them. Of the records
   * that have `moved` in the check's columns, `newlyMoved` lists those that no earlier call has listed.
   */
  seenBy(check: ValueCheck): {
    originals: readonly StoredRow[];
    moved: ReadonlySet<Key>;
    newlyMoved: Key[];
  } {
    const { columns } = check;
    const index = this.#indexFor(columns);
    const newlyMoved: Key[] = [];
    for (; index.count < this.all.length; index.count++) {
      const change = this.all[index.count]!;
      const { key, before, after } = change;
      const first = this.#first.get(key)!;
      if (!before || !first.before) continue;
      if (change === first) {
        const value = uniqueKeyOf(columns, before);
        if (!index.originals.get(value)?.push(before)) index.originals.set(value, [before]);
      }
      const hasMoved =
        after && columns.some(({ position }) => !sameStored(before[position], after[position]));
      if (!hasMoved || index.moved.has(key)) continue;
      index.moved.add(key);
      newlyMoved.push(key);
    }
    const originals = index.originals.get(uniqueKeyOf(columns, sampleRowOf(check))) ?? [];
    return { originals, moved: index.moved, newlyMoved };
  }

  #indexFor(columns: readonly ColumnModel[]): Index {
    const name = columns.map(({ position }) => position).join();
    const index = this.#indexes.get(name) ?? { count: 0, originals: new Map(), moved: new Set() };
    this.#indexes.set(name, index);
    return index;
  }
}
