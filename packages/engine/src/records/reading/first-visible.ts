import type { Work } from '../../blocks/work.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import type { Key } from '../../schema/layout.js';
import type { Fields } from '../../schema/table-model.js';
import type { DataContext } from '../workspace/data-context.js';
import { Matches } from './matches.js';
import type { Reader } from './reader.js';
import type { Locking, Selection } from './selection.js';

/** Each query for more candidates asks for this many times as many as the one before. */
const GROWTH = 4;

/**
 * The first `count` records that no find trigger hides. No row after the last of them is locked or
 * shown to a trigger. Each query starts from the first match again, because an offset would skip
 * or repeat rows once a trigger or another context has changed the matches.
 */
export function* firstVisible(
  context: DataContext,
  reader: Reader,
  selection: Selection,
  locking: Locking,
  count: number,
): Work<Fields[]> {
  const { table, include } = selection;
  const { lock, wait } = locking;
  const renews = Boolean(lock);
  const rows = yield* reader.rows({ ...selection, limit: count }, locking);
  const records = yield* reader.toRecords(table, rows, include, renews);
  if (records.length === rows.length || rows.length < count) return records;

  const tried = new Set<Key>(rows.map((row) => table.keyOf(row)));
  for (let limit = count * GROWTH; ;) {
    const matches = new Matches(context, reader, { ...selection, limit }, locking);
    let at = 0;
    try {
      for (; at < matches.length; at++) {
        const key = matches.keyAt(at);
        if (tried.has(key)) continue;
        // After a lock wait, or once a match has gone, another row may come first.
        const waiting = lock && context.locks.takeRecord(table, key, lock, wait);
        if (waiting) {
          yield waiting;
          break;
        }
        tried.add(key);
        const row = yield* matches.rowAt(at);
        if (!row) break;
        records.push(...(yield* reader.toRecords(table, [row], include, renews)));
        if (records.length === count) return records;
      }
    } finally {
      matches.close();
    }
    if (at === limit) limit *= GROWTH;
    else if (at === matches.length) return records;
  }
}

export function* onlyVisible(
  context: DataContext,
  reader: Reader,
  selection: Selection,
  locking: Locking,
): Work<Fields | undefined> {
  const [record, another] = yield* firstVisible(context, reader, selection, locking, 2);
  if (!another) return record;
  const table = selection.type.name;
  throw new HoldfastError(
    'AMBIGUOUS',
    `More than one ${table} matches. Narrow the filter, or use findFirst() or list().`,
    { table },
  );
}
