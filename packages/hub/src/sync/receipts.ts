import { MAX_RECEIPTS, type PushAnswer } from '../../../sync/src/internal.js';
import { isLabel } from '../requests/identity.js';
import { badRequest } from '../requests/request-error.js';
import { checkedFeed, type SyncRequest } from './sync-request.js';

/** Tells a device which of its transactions the hub has answered, without applying any. */
export async function receipts({
  scopes,
  who,
  envelope,
  body: { ids },
}: SyncRequest): Promise<string> {
  if (!Array.isArray(ids) || ids.length > MAX_RECEIPTS || !ids.every(isLabel))
    throw badRequest(`has no list of up to ${MAX_RECEIPTS} ids`);
  return scopes.read(who.scope, async ({ log }) => {
    const feed = checkedFeed(envelope, log);
    const answer: PushAnswer = { feed, outcomes: [...(await log.receipts(ids)).values()] };
    return JSON.stringify(answer);
  });
}
