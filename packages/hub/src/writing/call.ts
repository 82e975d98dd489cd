import { type Caller, isCount, PROTOCOL } from '../../../sync/src/internal.js';
import type { Identity } from '../api/options.js';
import type { ScopeLog } from '../log/scope-log.js';
import type { Scopes } from '../log/scopes.js';
import { isLabel } from '../requests/identity.js';
import { badRequest, RequestError } from '../requests/request-error.js';
import type { Settings } from '../requests/settings.js';

/** A hub, as one user has come to it. */
export interface Session {
  readonly scopes: Scopes;
  readonly settings: Settings;
  readonly who: Identity;
}

/** A POST. Of its body, only what is in `caller` has been checked. */
export interface Call extends Session {
  readonly caller: Caller;
  readonly body: Readonly<Record<string, unknown>>;
}

export function callerOf(body: Call['body'], hubVersion: number): Caller {
  const { protocol, version, device, feed } = body;
  if (!isCount(protocol)) throw badRequest('names no protocol');
  checkSame('protocol', protocol, PROTOCOL);
  if (!isCount(version)) throw badRequest('names no version of the schema');
  checkSame('schema', version, hubVersion);
  if (!isLabel(device)) throw badRequest('names no device');
  if (feed !== undefined && typeof feed !== 'string')
    throw badRequest('has a feed that is no text');
  return { protocol, version, device, feed };
}

function checkSame(what: string, device: number, hub: number): void {
  if (device === hub) return;
  const message =
    device < hub
      ? `This device is older than the hub: it has ${what} version ${device}, and the hub has ${hub}. Update the app.`
      : `The hub is older than this device: it has ${what} version ${hub}, and the device has ${device}. Sync goes on once the hub is updated.`;
  throw new RequestError(409, 'VERSION_CHANGED', message);
}

/** The id of the scope's log, which must be the one that the caller follows. */
export function feedFor(caller: Caller, { state: { feed } }: ScopeLog): string {
  if ((caller.feed ?? feed) === feed) return feed;
  throw new RequestError(
    409,
    'SYNC_MISMATCH',
    'This device has the data of another scope, or of another hub. Sign in as before, or use a new database.',
  );
}
