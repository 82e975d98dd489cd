import { type Envelope, isCount, PROTOCOL } from '../../../sync/src/internal.js';
import type { ScopeLog } from '../log/scope-log.js';
import type { Scopes } from '../log/scopes.js';
import { isLabel } from '../requests/identity.js';
import { badRequest, RequestError } from '../requests/request-error.js';
import type { Requester } from '../requests/requester.js';

/**
 * An authenticated push, pull or snapshot request. Of its body, only the `envelope` has been
 * validated.
 */
export interface SyncRequest extends Requester {
  readonly scopes: Scopes;
  readonly envelope: Envelope;
  readonly body: Readonly<Record<string, unknown>>;
}

export function envelopeOf(body: SyncRequest['body'], hubVersion: number): Envelope {
  const { protocol, version, device, feed } = body;
  if (!isCount(protocol)) throw badRequest('names no protocol');
  checkSameVersion('protocol', protocol, PROTOCOL);
  if (!isCount(version)) throw badRequest('names no version of the schema');
  checkSameVersion('schema', version, hubVersion);
  if (!isLabel(device)) throw badRequest('names no device');
  if (feed !== undefined && typeof feed !== 'string')
    throw badRequest('has a feed that is no text');
  return { protocol, version, device, feed };
}

function checkSameVersion(what: string, device: number, hub: number): void {
  if (device === hub) return;
  const message =
    device < hub
      ? `This device is older than the hub: it has ${what} version ${device}, and the hub has ${hub}. Update the app.`
      : `The hub is older than this device: it has ${what} version ${hub}, and the device has ${device}. Sync goes on once the hub is updated.`;
  throw new RequestError(409, 'VERSION_CHANGED', message);
}

/** Returns the id of the scope's log. It throws if the device follows another log. */
export function checkedFeed(envelope: Envelope, { state: { feed } }: ScopeLog): string {
  if ((envelope.feed ?? feed) === feed) return feed;
  throw new RequestError(
    409,
    'SYNC_MISMATCH',
    'This device has the data of another scope, or of another hub. Sign in as before, or use a new database.',
  );
}
