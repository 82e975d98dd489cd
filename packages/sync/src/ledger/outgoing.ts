import { v7 as uuid } from 'uuid';
import { type Change, padded, type TableModel } from '../../../engine/src/internal.js';
import type { PushedTransaction, Refusal, WireCollision } from '../protocol/messages.js';
import { editOf } from '../protocol/row-edits.js';
import { editToWire } from '../protocol/wire-edits.js';
import { type Footprint, footprintOf } from './footprint.js';

/** Why the hub did not apply a transaction. */
export interface Verdict {
  readonly refusal: Refusal;
  readonly clashes?: readonly WireCollision[];
  /** It was turned away unread, so its id is still unused, or was used by an earlier request. */
  readonly unread?: true;
}

/** A transaction of this device, from its commit until the hub's log shows it. It is stored as JSON. */
export interface Outgoing extends PushedTransaction, Footprint {
  /** Its place among the others. Unlike its id, this stays when it is sent again. */
  readonly place: string;
  readonly time: number;
  /** The files that came with it. */
  readonly files: readonly string[];
  /** The places of the earlier ones that it builds on. */
  readonly after: readonly string[];
  /** Whether its changes are in the tables. */
  readonly shown: boolean;
  readonly verdict?: Verdict;
}

/** `part` tells apart those that one commit gave rise to. */
export const placeOf = (seq: number, part = 0): string => `${padded(seq)}:${padded(part)}`;

/** What the ids of one transaction have in common, however often it was resolved. */
export const stemOf = (id: string): string => id.split('.')[0]!;

/**
 * The hub would answer a resolved transaction's old id with the old verdict. The new one is not random,
 * as a backup may hold the transaction too, and that copy must not be applied as well.
 */
export const idAfter = (id: string): string => `${stemOf(id)}.${Number(id.split('.')[1] ?? 0) + 1}`;

export function outgoingOf(
  changes: readonly Change<TableModel>[],
  about: Omit<Outgoing, 'id' | 'edits' | 'after' | 'shown' | keyof Footprint>,
): Omit<Outgoing, 'after'> {
  const edits = changes.map((change) => editToWire(editOf(change)));
  return { id: uuid(), ...about, edits, ...footprintOf(changes, about.files), shown: true };
}

/** What the hub gets to see of it. */
export function pushed(transaction: Outgoing): PushedTransaction {
  const { id, name, description, version, since, edits, resolutions } = transaction;
  return { id, name, description, version, since, edits, resolutions };
}
