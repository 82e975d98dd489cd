import { MAX_RECEIPTS, type ReceiptsRequest, routes } from '../protocol/messages.js';
import { readPush } from './answers.js';
import { type Device, envelopeOf } from './device.js';

/**
 * Finds out which transactions the hub has applied. A snapshot does not name them, and a push among calls
 * may end before it has asked about all. One that is missed would be replayed on top of its own changes.
 */
export async function askForReceipts(device: Device): Promise<void> {
  const { ledger, accepted, link } = device;
  const unknown = Array.from(ledger.transactions, ({ id }) => id).filter((id) => !accepted.has(id));
  for (let at = 0; at < unknown.length; at += MAX_RECEIPTS) {
    const request: ReceiptsRequest = {
      ...envelopeOf(device),
      ids: unknown.slice(at, at + MAX_RECEIPTS),
    };
    for (const outcome of readPush(await link.post(routes.receipts, request)).outcomes)
      if ('seq' in outcome) accepted.set(outcome.id, outcome.seq);
  }
}
