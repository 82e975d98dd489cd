import { isPlainObject } from '../../../engine/src/internal.js';
import { type Cursor, isCount, type PullAnswer } from '../../../sync/src/internal.js';
import { isLabel } from '../requests/identity.js';
import { badRequest } from '../requests/request-error.js';
import { type Call, feedFor } from '../writing/call.js';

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
