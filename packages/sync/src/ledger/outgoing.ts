import { v7 as uuid } from 'uuid';
import { type Change, padded, sameData, type TableModel } from '../../../engine/src/internal.js';
import { editsWithIncrements } from '../protocol/increments.js';
import type { PushedTransaction, Refusal, WireCollision, WireEdit } from '../protocol/messages.js';
import { editToWire } from '../protocol/wire-edits.js';
import { type Footprint, footprintOf } from './footprint.js';
import type { StoredCall, StoredRun } from './stored-call.js';

/** Why the hub did not apply a transaction. */
export interface Verdict {
  readonly refusal: Refusal;
  readonly clashes?: readonly WireCollision[];
  /**
   * The device has held the transaction itself, or the request was rejected before the hub read it.
   * Its id is then unused, or was used by an earlier request, so it is sent again under the same id.
   */
  readonly unread?: true;
  /** The question that a call asked when it ran again, and that has no stored answer. */
  readonly question?: string;
}

/** A transaction of this device, from its commit until the hub's log shows it. It is stored as JSON. */
export interface Outgoing extends PushedTransaction, Footprint {
  /**
   * Its sort key among the device's transactions. Unlike the id, it does not change when the
   * transaction is sent again.
   */
  readonly place: string;
  readonly time: number;
  /** The ids of the files that were stored with it. */
  readonly files: readonly string[];
  /** The places of the earlier transactions that it depends on. */
  readonly after: readonly string[];
  /** Whether its changes are in the tables. */
  readonly shown: boolean;
  readonly verdict?: Verdict;
  /** Present for a serializable call. One that is neither shown nor held has to run again before it is sent. */
  readonly call?: StoredCall;
  /**
   * The runs that were replaced with no word from the hub, by their numbers. The hub may have applied one
   * of them, if its answer was lost.
   */
  readonly replacedRuns?: Readonly<Record<number, StoredRun>>;
  /** The hub has applied one of its runs, so a further run changes only what the device shows meanwhile. */
  readonly isApplied?: true;
}

/** The ids of the files whose contents the ledger keeps for a transaction. */
export const filesKeptFor = ({ files, call }: Pick<Outgoing, 'files' | 'call'>): string[] => [
  ...new Set([...files, ...(call?.inputFiles ?? [])]),
];

/** Whether edits make the same changes as a transaction's, by increments or not. */
export function hasEdits(
  transaction: Pick<Outgoing, 'edits'>,
  edits: readonly WireEdit[],
): boolean {
  const plain = (all: readonly WireEdit[]): unknown[] =>
    all.map(({ op, table, key, base, values }) => [op, table, key, base, values]);
  return sameData(plain(transaction.edits), plain(edits));
}

/** Whether a hub of release 1 would get a transaction wrong. */
export const needsCheckedPush = ({ checks, edits }: Outgoing): boolean =>
  checks !== undefined || edits.some(({ increments }) => increments);

/** `part` distinguishes several transactions that are created by one commit. */
export const placeOf = (seq: number, part = 0): string => `${padded(seq)}:${padded(part)}`;

/** A transaction's first id, without the suffix that resolving it adds. */
export const baseIdOf = (id: string): string => id.split('.')[0]!;

/**
 * The id under which a resolved transaction is sent again, because the hub would answer the old id
 * with the old refusal. It is not random: a backup may have a copy of the transaction, and that
 * copy must get the same id so that only one of them is applied.
 */
export const nextIdOf = (id: string): string =>
  `${baseIdOf(id)}.${Number(id.split('.')[1] ?? 0) + 1}`;

export function outgoingOf(
  changes: readonly Change<TableModel>[],
  details: Omit<Outgoing, 'id' | 'edits' | 'after' | 'shown' | keyof Footprint>,
): Omit<Outgoing, 'after'> {
  const edits = editsWithIncrements(changes).map(editToWire);
  return { id: uuid(), ...details, edits, ...footprintOf(changes, details.files), shown: true };
}

/** The fields that are sent to the hub. */
export function toPushed(transaction: Outgoing): PushedTransaction {
  const { id, name, description, version, since, edits, resolutions, checks, run } = transaction;
  return { id, name, description, version, since, edits, resolutions, checks, run };
}
