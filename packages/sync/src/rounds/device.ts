import { HoldfastError } from '../../../engine/src/index.js';
import type { CommittedData, ContextServices, Statements } from '../../../engine/src/internal.js';
import { DownloadNeeded } from '../calls/replay-files.js';
import { type Incoming, Replay } from '../calls/replay.js';
import type { CommitResult, LedgerCommits } from '../ledger/ledger-commits.js';
import type { Ledger, Position } from '../ledger/ledger.js';
import { type Cursor, type Envelope, PROTOCOL } from '../protocol/messages.js';
import type { HubLink } from './hub-link.js';

/** The state that pushing and pulling share. */
export interface Device {
  readonly services: ContextServices;
  readonly data: CommittedData;
  /** A restore replaces it, so it must not be kept across a wait. */
  readonly ledger: Ledger;
  readonly commits: LedgerCommits;
  readonly link: HubLink;
  /**
   * For each transaction that the hub has applied and the device has not pulled yet, its `seq` by
   * its id. This is not stored, because the hub gives the same outcome if the transaction is pushed
   * again.
   */
  readonly accepted: Map<string, number>;
  /** Sets the status to `syncing`. */
  reportSyncing(): void;
}

export function envelopeOf({ data, ledger }: Device): Envelope {
  return {
    protocol: PROTOCOL,
    version: data.model.layout.version,
    device: data.checkpointer.manifest.id,
    feed: ledger.position?.feed,
  };
}

/**
 * The ledger's position after an answer from the log `feed`. It throws if the device follows
 * another log.
 */
export function positionAfter({ data, ledger }: Device, feed: string, cursor?: Cursor): Position {
  const { position } = ledger;
  if (!position || (position.feed ?? feed) !== feed) {
    throw new HoldfastError('SYNC_MISMATCH', 'The answer is from another hub, or another scope.');
  }
  return cursor ? { version: data.model.layout.version, feed, cursor } : { ...position, feed };
}

/** After an upgrade, transactions of the older version cannot be withdrawn until a snapshot has come. */
export const canReplay = ({ ledger, data }: Device): boolean =>
  ledger.position!.version === data.model.layout.version;

/** Replays the ledger in one commit. `incomingOf` is called once nothing else can change the ledger. */
export async function replay(
  device: Device,
  incomingOf: (ledger: Ledger) => Incoming & { readonly position?: Position },
  name = 'replay',
): Promise<void> {
  const downloads = new Map<string, Uint8Array | undefined>();
  const body = async (statements: Statements): Promise<CommitResult> => {
    const { position, ...incoming } = incomingOf(device.ledger);
    const { services, ledger, accepted } = device;
    const result = await new Replay(services, statements, ledger, accepted, downloads).run(
      incoming,
    );
    return { ...result, position };
  };
  for (;;) {
    try {
      return await device.commits.commitExclusively(body, { name });
    } catch (thrown) {
      if (!(thrown instanceof DownloadNeeded)) throw thrown;
      for (const id of thrown.ids) downloads.set(id, await device.link.download(id));
    }
  }
}
