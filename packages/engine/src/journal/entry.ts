import { positionsOf } from '../schema/layout.js';
import { changedPositions, type Stored } from '../schema/value-type.js';
import type { Change, ChangedTable } from './change.js';

/** What is known of a call that has committed, so that a takeover does not run it again. */
export interface Receipt {
  readonly tab: string;
  readonly call: number;
  /** The tab had the replies to all its calls before this one. */
  readonly oldestPending: number;
  readonly time: number;
  /** How many of the call's transactions are stored. */
  readonly stored: number;
  /** The call's result, serialised, once its last transaction is among them. */
  readonly result?: string;
}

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
    ];

/** One committed transaction. It names its columns, so it can be read under any later schema. */
export interface Entry extends EntryHeader {
  readonly tables: readonly { readonly name: string; readonly columns: readonly string[] }[];
  readonly changes: readonly EntryChange[];
}

export function entryOf(header: EntryHeader, changes: readonly Change[]): Entry {
  const tables = new Map<ChangedTable, { number: number; keyAt: number[] }>();
  const stored = changes.map(({ table, before, after }): EntryChange => {
    let known = tables.get(table);
    if (!known) {
      known = { number: tables.size, keyAt: positionsOf(table.layout, table.layout.key) };
      tables.set(table, known);
    }
    if (!before || !after) return [after ? 'create' : 'delete', known.number, (after ?? before)!];
    const positions = changedPositions(before, after);
    return [
      'set',
      known.number,
      known.keyAt.map((at) => after[at] as Stored),
      positions,
      positions.map((at) => before[at] as Stored),
      positions.map((at) => after[at] as Stored),
    ];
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
