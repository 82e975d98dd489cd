import type { BusChange } from '../../../engine/src/index.js';
import type { RerunNotice } from '../../../sync/src/index.js';
import { equalByContent } from '../base/equality.js';
import { showId } from '../values/show-value.js';

/** The changes that only one run of a call has made, and the number that both have made. */
export interface RunDifferences {
  readonly before: readonly BusChange[];
  readonly after: readonly BusChange[];
  readonly same: number;
}

const recordOf = ({ table, id }: BusChange): string => `${table} ${showId(id)}`;

/** Only the first changes of a run are shown, so those that are the same must not hide the others. */
export function differencesOf(notice: RerunNotice): RunDifferences {
  const unmatched = new Map<string, BusChange[]>();
  for (const change of notice.before.changes) {
    const ofRecord = unmatched.get(recordOf(change));
    if (ofRecord) ofRecord.push(change);
    else unmatched.set(recordOf(change), [change]);
  }
  const after = notice.after.changes.filter((change) => {
    const candidates = unmatched.get(recordOf(change)) ?? [];
    const at = candidates.findIndex((it) => equalByContent(it, change));
    if (at >= 0) candidates.splice(at, 1);
    return at < 0;
  });
  const left = new Set([...unmatched.values()].flat());
  const before = notice.before.changes.filter((change) => left.has(change));
  return { before, after, same: notice.after.changes.length - after.length };
}
