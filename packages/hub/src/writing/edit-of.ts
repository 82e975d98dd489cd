import { valuesOf } from '../../../engine/src/collisions/edits.js';
import type { Values } from '../../../engine/src/collisions/pairs.js';
import {
  changedPositions,
  type Stored,
  type StoredRow,
} from '../../../engine/src/schema/value-type.js';
import type { KeyedEdit } from '../../../engine/src/sync/wire-edits.js';
import type { RowChange } from '../tables/scope-rows.js';

/** A change as the log has it: whole records, or only the fields that differ. */
export function editOf({ table, key, before, after }: RowChange): KeyedEdit {
  const about = { table, key, type: table.typeOf((after ?? before)!) };
  if (!before) return { ...about, op: 'create', base: {}, values: valuesOf(table, after!) };
  if (!after) return { ...about, op: 'delete', base: valuesOf(table, before), values: {} };
  const changed = changedPositions(before, after);
  const fieldsOf = (row: StoredRow): Values =>
    Object.fromEntries(changed.map((at) => [table.columns[at]!.name, row[at] as Stored]));
  return { ...about, op: 'set', base: fieldsOf(before), values: fieldsOf(after) };
}
