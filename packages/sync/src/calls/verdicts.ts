// The reasons for which a device holds a call by itself. The hub has not refused its id.
import { HoldfastError } from '../../../engine/src/index.js';
import { messageOf } from '../../../engine/src/internal.js';
import type { Verdict } from '../ledger/outgoing.js';
import type { WireCollision } from '../protocol/messages.js';

export function cannotRun(reason: string, question?: string): Verdict {
  const message = `The data that this transaction read has changed since. It could not run again by itself, as ${reason}.`;
  return { refusal: { code: 'STALE_RECORD', message }, question, unread: true };
}

export function verdictOn(thrown: unknown): Verdict {
  const { code = 'RETURNED_ERROR', table, field } = thrown instanceof HoldfastError ? thrown : {};
  const message = `The data that this transaction read has changed since, and it failed when it ran again: ${messageOf(thrown)}`;
  return { refusal: { code, message, table, field }, unread: true };
}

export function collisionVerdict(clashes: readonly WireCollision[]): Verdict {
  const [{ table, field }] = clashes as [WireCollision];
  const message = `Someone else has changed ${field} of ${table} since, and this transaction would overwrite that. Resolve each collision, or discard the transaction.`;
  return { refusal: { code: 'COLLISION', message, table, field }, clashes, unread: true };
}

const unconfirmed =
  'The hub does not confirm the data that this transaction read, although the device is up to date.';
export const UNCONFIRMED: Verdict = {
  refusal: { code: 'STALE_RECORD', message: unconfirmed },
  unread: true,
};
