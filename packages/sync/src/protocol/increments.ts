import {
  type Change,
  identityOf,
  incremented,
  type Key,
  type Stored,
  type StoredRow,
  type TableModel,
} from '../../../engine/src/internal.js';
import { editOf } from './row-edits.js';
import type { KeyedEdit } from './wire-edits.js';

/**
 * The edits of a transaction's changes. An increment stays one only if the transaction does nothing
 * else to that field, and neither creates nor deletes the record.
 */
export function editsWithIncrements(changes: readonly Change<TableModel>[]): KeyedEdit[] {
  const edits = changes.map(editOf);
  if (!changes.some(({ increments }) => increments)) return edits;

  const written = new Set<string>();
  const itemOf = ({ table, key }: KeyedEdit, field = ''): string =>
    `${identityOf(table, key)}\0${field}`;
  for (const [at, edit] of edits.entries()) {
    const { increments = {} } = changes[at]!;
    if (edit.op !== 'set') written.add(itemOf(edit));
    for (const field in edit.values)
      if (!Object.hasOwn(increments, field)) written.add(itemOf(edit, field));
  }
  return edits.map((edit, at) => {
    const kept = Object.entries(changes[at]!.increments ?? {}).filter(
      ([field]) => !written.has(itemOf(edit)) && !written.has(itemOf(edit, field)),
    );
    return kept.length > 0 ? { ...edit, increments: Object.fromEntries(kept) } : edit;
  });
}

/**
 * Works out each increment again, from the value that its field has now. An edit whose record is gone
 * is left as it is. It throws if a column cannot hold a sum.
 */
export function rebaseIncrements(
  edits: readonly KeyedEdit[],
  rowOf: (table: TableModel, key: Key) => StoredRow | undefined,
): KeyedEdit[] {
  const sums = new Map<string, Stored>();
  return edits.map((edit) => {
    const { table, type, key, increments } = edit;
    const row = increments && rowOf(table, key);
    if (!row || table.typeOf(row) !== type) return edit;
    const [base, values] = [{ ...edit.base }, { ...edit.values }];
    for (const [field, amount] of Object.entries(increments)) {
      const column = type.column(field);
      const item = `${identityOf(table, key)}\0${field}`;
      base[field] = sums.get(item) ?? (row[column.position] as Stored);
      values[field] = incremented(type, column, base[field], amount);
      sums.set(item, values[field]);
    }
    return { ...edit, base, values };
  });
}
