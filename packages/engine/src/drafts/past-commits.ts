import type { CommitEvent } from '../api/bus.js';
import type { ResolveOptions } from '../api/collisions.js';
import type { HistoryOptions } from '../api/drafts.js';
import { outcomeOf, type Work } from '../blocks/work.js';
import { commitEventOf } from '../bus/commit-event.js';
import { editsOf, reverseOf } from '../collisions/edits.js';
import type { History } from '../collisions/history.js';
import { sameData } from '../data/same-data.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { show } from '../errors/wording.js';
import type { DataContext } from '../records/workspace/data-context.js';
import { Writer } from '../records/writing/writer.js';
import { applyProposal } from './local-merge.js';

const DEFAULT_LIMIT = 100;

/**
 * The retained commits, newest first. With `about`, only those that changed that record, each with
 * only that record's changes.
 */
export function* listHistory(
  { model, workspace }: DataContext,
  history: History,
  about: { table: string; id: unknown } | undefined,
  options: HistoryOptions,
): Work<CommitEvent[]> {
  checkOptions(options, ['limit', 'before'], 'INVALID_QUERY', 'history()');
  const { limit = DEFAULT_LIMIT, before = Infinity } = options;
  if (![limit, before].every((it) => typeof it === 'number' && it >= 0)) {
    throw new HoldfastError(
      'INVALID_QUERY',
      `history() takes numbers from 0, not ${show(options)}.`,
    );
  }
  const table = about && model.table(about.table);
  const record = table && { table: table.storage, key: table.keyOfId(about.id) };
  const index = yield* outcomeOf(history.index());
  workspace.markSeen();

  const events: CommitEvent[] = [];
  for (const seq of index.seqs(record).toReversed()) {
    if (events.length >= limit) break;
    const entry = index.entry(seq)!;
    if (seq >= before || entry.changes.length === 0) continue;
    const event = commitEventOf(model, entry);
    const changes = event.changes.filter(
      (change) =>
        !record ||
        (table.covers(model.table(change.table)) &&
          sameData(change.id, record.table.idOf(record.key))),
    );
    if (changes.length > 0) events.push({ ...event, changes, messages: [] });
  }
  if (index.damage && events.length < limit) throw index.damage;
  return events;
}

/**
 * Undoes a commit by making a new one. It fires no trigger, because what triggers wrote is undone
 * too.
 */
export function* revert(
  context: DataContext,
  history: History,
  seq: number,
  resolve: ResolveOptions['resolve'],
): Work<void> {
  const entry = (yield* outcomeOf(history.index())).entry(seq);
  if (!entry) {
    const message = `The history has no commit ${show(seq)}. It may be past the limit of what is kept.`;
    throw new HoldfastError('NOT_FOUND', message, { id: seq });
  }
  const writer = new Writer({ ...context, triggers: new Map() }, undefined);
  // What a revert writes depends on the values that it finds.
  context.log?.noteLogic();
  const edits = reverseOf(editsOf(context.model, entry));
  yield* applyProposal(context, writer, history, {
    edits,
    since: seq,
    origin: 'revert',
    resolve,
  });
  writer.guard.checkReferences();
}
