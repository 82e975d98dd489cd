import { type SchemaModel, valueFromText } from '../../../engine/src/internal.js';
import type { CallOutcome, RerunNotice } from '../api/sync.js';
import { busChangeOf } from '../ledger/held.js';
import type { Ledger } from '../ledger/ledger.js';
import { baseIdOf, hasEdits, type Outgoing } from '../ledger/outgoing.js';
import type { StoredNotice, StoredRun } from '../ledger/stored-call.js';
import type { FieldWrite } from './overwrites.js';

/** They are stored as one value, so their number has a limit. */
const MAX_NOTICES = 100;

export const runOf = ({ call, edits }: Outgoing): StoredRun => ({ result: call!.result, edits });
const hasNewResult = ({ first, latest }: StoredNotice): boolean => first.result !== latest.result;

/** Adds or updates the notice for a call that has run again. A run that ends as the first did needs none. */
export function withNotice(
  notices: readonly StoredNotice[],
  earlier: Outgoing,
  latest: StoredRun,
  overwritten: readonly FieldWrite[],
): readonly StoredNotice[] {
  const { place, name, description, time } = earlier;
  const existing = notices.find((it) => it.place === place);
  const first = existing?.first ?? runOf(earlier);
  const others = existing ? notices.filter((it) => it !== existing) : notices;
  if (first.result === latest.result && hasEdits(first, latest.edits)) return others;

  const fields = overwritten.map(({ table, key, field }) => ({ table, key, field }));
  const notice = {
    place,
    id: baseIdOf(earlier.id),
    name,
    description,
    time,
    first,
    latest,
    overwritten: fields,
  };
  const all = [...others, notice];
  // A new result matters most to a user, so the oldest notice without one is dropped first.
  const firstToDrop = all.findIndex((it) => !hasNewResult(it));
  if (all.length > MAX_NOTICES) all.splice(Math.max(0, firstToDrop), 1);
  return all;
}

/** The notice of a held call is left out, as it shows an outcome that does not stand. */
export function listNotices(model: SchemaModel, ledger: Ledger): RerunNotice[] {
  const outcomeOf = ({ result, edits }: StoredRun): CallOutcome => ({
    result: result === undefined ? undefined : valueFromText(result),
    changes: edits.map((edit) => busChangeOf(model, edit)),
  });
  const notices = ledger.notices.filter(({ place }) => !ledger.at(place)?.verdict);
  return notices.map((notice) => ({
    id: notice.id,
    name: notice.name,
    description: notice.description,
    time: new Date(notice.time),
    before: outcomeOf(notice.first),
    after: outcomeOf(notice.latest),
    resultDiffers: hasNewResult(notice),
    overwritten: notice.overwritten.map(({ table, key, field }) => ({
      table,
      id: busChangeOf(model, { op: 'set', table, key, base: {}, values: {} }).id,
      field,
    })),
  }));
}

export const withoutNotice = (
  notices: readonly StoredNotice[],
  { place }: Outgoing,
): StoredNotice[] => notices.filter((it) => it.place !== place);
