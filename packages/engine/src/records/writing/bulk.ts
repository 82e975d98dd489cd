import type { Work } from '../../blocks/work.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { show } from '../../errors/wording.js';
import type { StoredRow } from '../../schema/value-type.js';
import type { Matches } from '../reading/matches.js';
import type { Writer } from './writer.js';

/** Goes through the items of a bulk call, and says in an error which one it concerns. */
export function* eachOf(
  items: unknown,
  call: string,
  writer: Writer,
  work: (item: unknown) => Work<void>,
): Work<void> {
  if (!Array.isArray(items)) {
    throw new HoldfastError('VALIDATION', `${call}() takes an array, not ${show(items)}.`);
  }
  for (let index = 0; index < items.length; index++) {
    const pause = writer.pauseIfDue();
    if (pause) yield pause;
    writer.guard.index = index;
    try {
      yield* work(items[index]);
    } catch (thrown) {
      if (thrown instanceof HoldfastError && thrown.code !== 'STOPPED') {
        Object.assign(thrown, {
          index,
          message: `At index ${index} of ${call}(): ${thrown.message}`,
        });
      }
      throw thrown;
    }
  }
}

/**
 * Changes each match, and returns how many there were. All are locked and read first, so that no
 * trigger or cascade of one record decides whether another is changed.
 */
export function* eachMatch(
  matches: Matches,
  writer: Writer,
  change: (row: StoredRow) => Work<unknown>,
): Work<number> {
  const rows: StoredRow[] = [];
  try {
    for (let position = 0; position < matches.length; position++) {
      const pause = writer.pauseIfDue();
      if (pause) yield pause;
      const row = yield* matches.rowAt(position);
      if (row) rows.push(row);
    }
  } finally {
    matches.close();
  }
  for (const row of rows) {
    const pause = writer.pauseIfDue();
    if (pause) yield pause;
    yield* change(row);
  }
  return rows.length;
}
