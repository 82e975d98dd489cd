import { isPlainObject } from '../../../engine/src/internal.js';
import { type Cursor, isCount, type PullAnswer } from '../../../sync/src/internal.js';
import { isLabel } from '../requests/identity.js';
import { badRequest } from '../requests/request-error.js';
import { checkedFeed, type SyncRequest } from './sync-request.js';

/**
 * Answers with a page of the log. Commits are stored as the JSON that is sent, so they are not
 * parsed here.
 */
export function pull({ scopes, settings, who, envelope, body }: SyncRequest): Promise<string> {
  const after = cursorOf(body.after);
  const { pageItems, pageBytes } = settings.limits;
  return scopes.read(who.scope, async ({ log }) => {
    const feed = checkedFeed(envelope, log);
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
