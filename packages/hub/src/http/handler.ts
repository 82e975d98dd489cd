import { type Failure, routes } from '../../../sync/src/internal.js';
import type { Hub } from '../api/hub.js';
import type { Settings } from '../api/settings.js';
import type { Scopes } from '../log/scopes.js';
import { checkIdentity } from '../requests/identity.js';
import { badRequest, RequestError } from '../requests/request-error.js';
import type { Requester } from '../requests/requester.js';
import { pull } from '../sync/pull.js';
import { PushQueue } from '../sync/push-queue.js';
import { receipts } from '../sync/receipts.js';
import { snapshot } from '../sync/snapshot.js';
import { envelopeOf, type SyncRequest } from '../sync/sync-request.js';
import { isFileId } from '../tables/scope-files.js';
import { corsHeaders } from './cors.js';
import { readBytes, readJson } from './request-body.js';

interface Reply {
  readonly status: number;
  readonly type?: string;
  readonly body?: string | Uint8Array<ArrayBuffer>;
}

/** What a route needs in order to serve an authenticated user. */
interface Access extends Requester {
  readonly scopes: Scopes;
}

type Route = (access: Access, request: Request) => Promise<Reply>;

/** Returns the answer as JSON text, because the commits for a pull are already stored as JSON. */
type PostHandler = (request: SyncRequest) => Promise<string>;

/** The handlers by route. */
type PostHandlers = ReadonlyMap<string, PostHandler>;

const JSON_TYPE = 'application/json';

export function handlerOf(scopes: Scopes, settings: Settings): Hub['fetch'] {
  const pushes = new PushQueue(scopes);
  const handlers: PostHandlers = new Map([
    [routes.push, (request: SyncRequest) => pushes.answerPlain(request)],
    [routes.checkedPush, (request: SyncRequest) => pushes.answerChecked(request)],
    [routes.receipts, receipts],
    [routes.pull, pull],
    [routes.snapshot, snapshot],
  ]);
  return async (request) => {
    const { status, type, body } = await answer(request, handlers, scopes, settings).catch(
      (thrown: unknown) => errorReply(thrown, settings),
    );
    const headers = {
      ...corsHeaders(request, settings.origins),
      ...(type && { 'content-type': type }),
      // The same URL names a different file in another scope, so nothing may be cached. A browser
      // must also never run a file as a page.
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    };
    return new Response(body, { status, headers });
  };
}

async function answer(
  request: Request,
  handlers: PostHandlers,
  scopes: Scopes,
  settings: Settings,
): Promise<Reply> {
  if (request.method === 'OPTIONS') return { status: 204 };
  const route = routeOf(request, handlers);
  const who = await settings.authenticate(request);
  if (!who) throw new RequestError(401, 'UNAUTHENTICATED', 'The hub does not know you. Sign in.');
  checkIdentity(who);
  return route({ scopes, settings, who }, request);
}

/** Only the end of the path is matched, so the hub need not know where it is mounted. */
function routeOf({ method, url }: Request, handlers: PostHandlers): Route {
  const [folder, last = ''] = new URL(url).pathname.split('/').slice(-2);
  const handle = handlers.get(last);
  if (handle && method === 'POST') return (access, request) => post(access, request, handle);
  if (`${folder}/` === routes.file('')) {
    if (method === 'GET') return (access) => getFile(access, last);
    if (method === 'PUT') return (access, request) => putFile(access, request, last);
  }
  throw new RequestError(404, 'HUB_FAILED', `The hub takes no ${method} at this address.`);
}

async function post(access: Access, request: Request, handle: PostHandler): Promise<Reply> {
  const { limits, schema } = access.settings;
  const body = await readJson(request, limits.requestBytes);
  const envelope = envelopeOf(body, schema.version);
  return { status: 200, type: JSON_TYPE, body: await handle({ ...access, envelope, body }) };
}

async function getFile({ scopes, who }: Access, id: string): Promise<Reply> {
  const body = await scopes.files(who.scope, (files) => files.get(id));
  if (body) return { status: 200, type: 'application/octet-stream', body };
  throw new RequestError(404, 'NOT_FOUND', 'The hub has no such file.');
}

async function putFile(access: Access, request: Request, id: string): Promise<Reply> {
  if (!isFileId(id)) throw badRequest('has a file id other than 1 to 128 letters, digits, - and _');
  const content = await readBytes(request, access.settings.limits.fileBytes, 'The file');
  await access.scopes.files(access.who.scope, async (files) => files.put(id, content));
  return { status: 204 };
}

function errorReply(thrown: unknown, { onError }: Settings): Reply {
  const isRequestError = thrown instanceof RequestError;
  try {
    if (!isRequestError) onError(thrown);
  } catch {
    // The device must get its answer even if `onError` throws.
  }
  const { status, code, message } = isRequestError
    ? thrown
    : new RequestError(500, 'HUB_FAILED', 'The hub failed. Try again later.');
  const body: Failure = { error: { code, message } };
  return { status, type: JSON_TYPE, body: JSON.stringify(body) };
}
