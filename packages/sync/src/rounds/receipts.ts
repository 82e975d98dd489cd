import { withNotice } from '../calls/notices.js';
import type { Outgoing } from '../ledger/outgoing.js';
import { MAX_RECEIPTS, type ReceiptsRequest, routes } from '../protocol/messages.js';
import { readPush } from './answers.js';
import { type Device, envelopeOf } from './device.js';

/**
 * Finds out which of these transactions the hub has applied, and adds them to `accepted`. Returns the
 * number of the applied run for each, by id.
 */
export async function askForReceipts(
  device: Device,
  transactions: readonly Outgoing[],
): Promise<Map<string, number>> {
  const runs = new Map<string, number>();
  for (let at = 0; at < transactions.length; at += MAX_RECEIPTS) {
    const ids = transactions.slice(at, at + MAX_RECEIPTS).map(({ id }) => id);
    const request: ReceiptsRequest = { ...envelopeOf(device), ids };
    for (const outcome of readPush(await device.link.post(routes.receipts, request)).outcomes) {
      if (!('seq' in outcome)) continue;
      device.accepted.set(outcome.id, outcome.seq);
      runs.set(outcome.id, outcome.run ?? 0);
    }
  }
  return runs;
}

/** Corrects the notice of each call that has run again although the hub had applied an earlier run. */
export async function settleReplacedRuns(device: Device): Promise<void> {
  const unsettled = [...device.ledger.transactions].filter(
    (it) => it.replacedRuns && !it.isApplied,
  );
  if (unsettled.length === 0) return;
  const runs = await askForReceipts(device, unsettled);
  await device.commits.commitPatch((ledger) => {
    let { notices } = ledger;
    const put = unsettled.flatMap(({ place, id }): Outgoing[] => {
      const transaction = ledger.at(place);
      if (transaction?.id !== id) return [];
      const applied = transaction.replacedRuns?.[runs.get(id) ?? -1];
      if (applied && transaction.call) notices = withNotice(notices, transaction, applied, []);
      return [{ ...transaction, replacedRuns: undefined, isApplied: runs.has(id) || undefined }];
    });
    return { put, notices };
  });
}
