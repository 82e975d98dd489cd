import {
  type Change,
  changedPositions,
  type Stored,
  type StoredRow,
  type TableModel,
  type Values,
  valuesOf,
} from '../../../engine/src/internal.js';
import type { KeyedEdit } from './wire-edits.js';

/**
 * Converts between changes and edits. A change has whole rows, in one database's column order. An
 * edit has values by field name.
 */

export function editOf({ table, key, before, after }: Change<TableModel>): KeyedEdit {
  const target = { table, type: table.typeOf((after ?? before)!), key };
  if (!before) return { op: 'create', ...target, base: {}, values: valuesOf(table, after!) };
  if (!after) return { op: 'delete', ...target, base: valuesOf(table, before), values: {} };
  const positions = changedPositions(before, after);
  const changedIn = (row: StoredRow): Values =>
    Object.fromEntries(positions.map((at) => [table.columns[at]!.name, row[at] as Stored]));
  return { op: 'set', ...target, base: changedIn(before), values: changedIn(after) };
}

/**
 * Converts an edit to a change. The fields that a set does not name come from `row`, or are null.
 */
export function changeOf(
  { op, table, type, key, base, values }: KeyedEdit,
  row?: StoredRow,
): Change<TableModel> {
  const rowWith = (given: Values): StoredRow =>
    type.rowOf(({ name, position }) =>
      Object.hasOwn(given, name) ? (given[name] as Stored) : (row?.[position] ?? null),
    );
  const before = op === 'create' ? undefined : rowWith(base);
  return { table, key, before, after: op === 'delete' ? undefined : rowWith(values) };
}
