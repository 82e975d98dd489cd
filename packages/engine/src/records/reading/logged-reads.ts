import type { CallLog } from '../../changes/call-log.js';
import { isPlainObject } from '../../errors/plain-object.js';
import type { ColumnModel, TableModel } from '../../schema/table-model.js';
import type { Stored } from '../../schema/value-type.js';
import type { Selection } from './selection.js';

/** A filter that allows more combinations of values than this is logged as a read of its table. */
const MAX_COMBINATIONS = 1000;

/**
 * Logs a query as a read of all records that pass its equality tests. Whatever else the query asks
 * for can only narrow those, so its result stays the same while they do.
 */
export function logSelection(log: CallLog, { table, where }: Selection): void {
  log.noteLogic();
  const allowed = new Map<ColumnModel, Stored[]>();
  collectEqualities(table, where, allowed);
  let combinations: Stored[][] = [[]];
  for (const values of allowed.values()) {
    if (combinations.length * values.length > MAX_COMBINATIONS) return log.readTable(table);
    combinations = combinations.flatMap((first) => values.map((value) => [...first, value]));
  }
  if (allowed.size === 0) return log.readTable(table);
  for (const values of combinations) log.readEqual(table, [...allowed.keys()], values);
}

/** The filter has been checked already. */
function collectEqualities(
  table: TableModel,
  where: unknown,
  allowed: Map<ColumnModel, Stored[]>,
): void {
  for (const [name, test] of Object.entries(where ?? {})) {
    if (name === 'and')
      for (const part of test as unknown[]) collectEqualities(table, part, allowed);
    const column = table.findColumn(name);
    if (!column) continue;
    const values = isPlainObject(test) ? ((test.in as unknown[] | undefined) ?? [test.eq]) : [test];
    const stored = values.map((value) => (value === null ? undefined : column.codec.encode(value)));
    if (stored.every((value) => value !== undefined)) allowed.set(column, stored);
  }
}
