import { isPlainObject } from '../../../engine/src/errors/plain-object.js';
import {
  type Cursor,
  isCount,
  type PullAnswer,
} from '../../../engine/src/sync/protocol/messages.js';
import { badRequest } from '../http/request-error.js';
import { isLabel } from '../identity.js';
import { type Call, feedFor } from './call.js';

/** A page of the log. Commits are stored as they are sent, so none is parsed on the way. */
export function pull({ scopes, settings, who, caller, body }: Call): Promise<string> {
  const after = cursorOf(body.after);
  const { pageItems, pageBytes } = settings.limits;
  return scopes.read(who.scope, async ({ log }) => {
    const feed = feedFor(caller, log);
    const [continues, commits] = await Promise.all([
      log.continues(after),
      log.page(after.seq, pageItems, pageBytes),
    ]);
    if (!continues) return JSON.stringify({ feed, gone: true } satisfies PullAnswer);
    const more = after.seq + commits.length < log.head.seq;
    return `{"feed":${JSON.stringify(feed)},"commits":[${commits.join()}],"more":${more}}`;
  });
}

function cursorOf(wire: unknown): Cursor {
  const { seq, id } = isPlainObject(wire) ? wire : ({} as Record<string, unknown>);
  if (isCount(seq) && (id === undefined || isLabel(id))) return { seq, id };
  throw badRequest('has no cursor to go on after');
}
