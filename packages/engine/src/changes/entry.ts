import { positionsOf, TYPE } from '../schema/layout.js';
import { changedPositions, type Stored } from '../schema/value-type.js';
import type { Change, ChangedTable } from './change.js';

/**
 * The stored outcome of a call that has committed. A new leader uses it to avoid running the call
 * again.
 */
export interface Receipt {
  readonly tab: string;
  readonly call: number;
  /** The tab had received the replies to all of its calls with a lower number than this. */
  readonly oldestPending: number;
  readonly time: number;
  /** How many of the call's transactions are stored. */
  readonly stored: number;
  /** The call's result, serialised, once its last transaction is among them. */
  readonly result?: string;
}

/**
 * Receipts expire by time, because a closed tab cannot say that it is gone, and a tab that seems
 * gone may return from the back/forward cache.
 */
export const RECEIPT_LIFETIME_MS = 24 * 60 * 60 * 1000;

export interface EntryHeader {
  /** Counts commits from 1, without gaps. */
  readonly seq: number;
  readonly time: number;
  readonly tab: string;
  readonly user?: string;
  /** The procedure's name or the transaction's label. */
  readonly name: string;
  readonly description?: string;
  readonly receipt?: Receipt;
  /** The latest value of each sequence that was drawn from since the previous entry. */
  readonly sequences?: Readonly<Record<string, number>>;
}

/** A change as it is stored. The number is a position in the entry's `tables`. */
export type EntryChange =
  | readonly [op: 'create' | 'delete', table: number, row: readonly Stored[]]
  | readonly [
      op: 'set',
      table: number,
      key: readonly Stored[],
      columns: readonly number[],
      before: readonly Stored[],
      after: readonly Stored[],
      /** The record's own table, where the table has subtypes. */
      type?: string,
    ];

/** One committed transaction. It names its columns, so it can be read under any later schema. */
export interface Entry extends EntryHeader {
  readonly tables: readonly { readonly name: string; readonly columns: readonly string[] }[];
  readonly changes: readonly EntryChange[];
  /** A full disk has made it lose deleted rows. It can still be replayed, but it is not history. */
  readonly isPartial?: boolean;
}

export function entryOf(header: EntryHeader, changes: readonly Change[]): Entry {
  const tables = new Map<ChangedTable, { number: number; keyAt: number[]; typeAt: number }>();
  const stored = changes.map(({ table, before, after }): EntryChange => {
    let known = tables.get(table);
    if (!known) {
      const { layout } = table;
      const typeAt = layout.subtypes ? positionsOf(layout, [TYPE])[0]! : -1;
      known = { number: tables.size, keyAt: positionsOf(layout, layout.key), typeAt };
      tables.set(table, known);
    }
    if (!before || !after) return [after ? 'create' : 'delete', known.number, (after ?? before)!];
    const positions = changedPositions(before, after);
    const set = [
      'set',
      known.number,
      known.keyAt.map((at) => after[at] as Stored),
      positions,
      positions.map((at) => before[at] as Stored),
      positions.map((at) => after[at] as Stored),
    ] as const;
    return known.typeAt < 0 ? set : [...set, after[known.typeAt] as string];
  });
  return {
    ...header,
    tables: Array.from(tables.keys(), ({ layout }) => ({
      name: layout.name,
      columns: layout.columns.map((column) => column.name),
    })),
    changes: stored,
  };
}

/**
 * The name of a changed record's own table. It is `undefined` if the table had no subtypes when the
 * entry was written.
 */
export function typeIn(change: EntryChange, columns: readonly string[]): Stored | undefined {
  return change[0] === 'set' ? change[6] : change[2][columns.indexOf(TYPE)];
}
