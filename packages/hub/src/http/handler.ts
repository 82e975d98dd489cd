import { type Failure, routes } from '../../../sync/src/internal.js';
import type { Hub } from '../api/hub.js';
import type { Scopes } from '../log/scopes.js';
import { checkIdentity } from '../requests/identity.js';
import { badRequest, RequestError } from '../requests/request-error.js';
import type { Settings } from '../requests/settings.js';
import { pull } from '../sync/pull.js';
import { PushQueue } from '../sync/push-queue.js';
import { snapshot } from '../sync/snapshot.js';
import { isFileId } from '../tables/scope-files.js';
import { type Call, callerOf, type Session } from '../writing/call.js';
import { corsHeaders } from './cors.js';
import { readBytes, readJson } from './request-body.js';

interface Reply {
  readonly status: number;
  readonly type?: string;
  readonly body?: string | Uint8Array<ArrayBuffer>;
}

type Route = (session: Session, request: Request) => Promise<Reply>;

const JSON_TYPE = 'application/json';

/** By route. Each gives its answer as JSON text, which for a pull is stored already. */
type Calls = ReadonlyMap<string, (call: Call) => Promise<string>>;

export function handlerOf(scopes: Scopes, settings: Settings): Hub['fetch'] {
  const pushes = new PushQueue(scopes);
  const calls: Calls = new Map([
    [routes.push, (call: Call) => pushes.answer(call)],
    [routes.pull, pull],
    [routes.snapshot, snapshot],
  ]);
  return async (request) => {
    const { status, type, body } = await answer(request, calls, scopes, settings).catch(
      (thrown: unknown) => failure(thrown, settings),
    );
    const headers = {
      ...corsHeaders(request, settings.origins),
      ...(type && { 'content-type': type }),
      // The same address means another file in another scope, and a file must never run as a page.
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    };
    return new Response(body, { status, headers });
  };
}

async function answer(
  request: Request,
  calls: Calls,
  scopes: Scopes,
  settings: Settings,
): Promise<Reply> {
  if (request.method === 'OPTIONS') return { status: 204 };
  const route = routeOf(request, calls);
  const who = await settings.authenticate(request);
  if (!who) throw new RequestError(401, 'UNAUTHENTICATED', 'The hub does not know you. Sign in.');
  checkIdentity(who);
  return route({ scopes, settings, who }, request);
}

/** Only the end of the path counts, so the hub need not know where it is served. */
function routeOf({ method, url }: Request, calls: Calls): Route {
  const [folder, last = ''] = new URL(url).pathname.split('/').slice(-2);
  const call = calls.get(last);
  if (call && method === 'POST') return (session, request) => post(session, request, call);
  if (`${folder}/` === routes.file('')) {
    if (method === 'GET') return (session) => getFile(session, last);
    if (method === 'PUT') return (session, request) => putFile(session, request, last);
  }
  throw new RequestError(404, 'HUB_FAILED', `The hub takes no ${method} at this address.`);
}

async function post(
  session: Session,
  request: Request,
  call: (call: Call) => Promise<string>,
): Promise<Reply> {
  const { limits, schema } = session.settings;
  const body = await readJson(request, limits.requestBytes);
  const caller = callerOf(body, schema.version);
  return { status: 200, type: JSON_TYPE, body: await call({ ...session, caller, body }) };
}

async function getFile({ scopes, who }: Session, id: string): Promise<Reply> {
  const body = await scopes.files(who.scope, (files) => files.get(id));
  if (body) return { status: 200, type: 'application/octet-stream', body };
  throw new RequestError(404, 'NOT_FOUND', 'The hub has no such file.');
}

async function putFile(session: Session, request: Request, id: string): Promise<Reply> {
  if (!isFileId(id)) throw badRequest('has a file id other than 1 to 128 letters, digits, - and _');
  const content = await readBytes(request, session.settings.limits.fileBytes, 'The file');
  await session.scopes.files(session.who.scope, async (files) => files.put(id, content));
  return { status: 204 };
}

function failure(thrown: unknown, { onError }: Settings): Reply {
  const known = thrown instanceof RequestError;
  try {
    if (!known) onError(thrown);
  } catch {
    // The device is owed its answer all the same.
  }
  const { status, code, message } = known
    ? thrown
    : new RequestError(500, 'HUB_FAILED', 'The hub failed. Try again later.');
  const body: Failure = { error: { code, message } };
  return { status, type: JSON_TYPE, body: JSON.stringify(body) };
}
