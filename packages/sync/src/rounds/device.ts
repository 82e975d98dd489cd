import { HoldfastError } from '../../../engine/src/index.js';
import type { CommittedData } from '../../../engine/src/internal.js';
import type { LedgerCommits } from '../ledger/ledger-commits.js';
import type { Ledger, Position } from '../ledger/ledger.js';
import { type Caller, type Cursor, PROTOCOL } from '../protocol/messages.js';
import type { HubLink } from './hub-link.js';

/** What pushing and pulling share. */
export interface Device {
  readonly data: CommittedData;
  /** A restore replaces it, so it must not be kept across a wait. */
  readonly ledger: Ledger;
  readonly commits: LedgerCommits;
  readonly link: HubLink;
  /**
   * The transactions that the hub has applied and the log has not brought back yet: where they are in
   * it, by id. This need not be stored, as the hub would say so again.
   */
  readonly accepted: Map<string, number>;
  /** Commits are on their way. */
  moving(): void;
}

export function callerOf({ data, ledger }: Device): Caller {
  return {
    protocol: PROTOCOL,
    version: data.model.layout.version,
    device: data.checkpointer.manifest.id,
    feed: ledger.position?.feed,
  };
}

/** The position after an answer from `feed`. */
export function positionIn({ data, ledger }: Device, feed: string, cursor?: Cursor): Position {
  const { position } = ledger;
  if (!position || (position.feed ?? feed) !== feed) {
    throw new HoldfastError('SYNC_MISMATCH', 'The answer is from another hub, or another scope.');
  }
  return cursor ? { version: data.model.layout.version, feed, cursor } : { ...position, feed };
}
