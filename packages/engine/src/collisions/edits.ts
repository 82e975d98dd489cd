import { type Entry, typeIn } from '../changes/entry.js';
import { type Key, keyFrom } from '../schema/layout.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { TableModel } from '../schema/table-model.js';
import type { Stored, StoredRow } from '../schema/value-type.js';
import type { Values } from './pairs.js';

/**
 * A change that was made without a lock, with the values that it was based on. A field that `base`
 * lacks was not read. In a pairing table a create links and a delete unlinks, and a draft, which
 * knows only the two ends, gives no key.
 */
export interface Edit {
  readonly op: 'create' | 'set' | 'delete';
  /** The storage table of the row. */
  readonly table: TableModel;
  /** The record's own table in a family, if that is known. */
  readonly type?: TableModel;
  readonly key: Key | undefined;
  readonly base: Values;
  readonly values: Values;
}

export function valuesOf(table: TableModel, row: StoredRow): Values {
  return Object.fromEntries(
    table.typeOf(row).columns.map(({ name, position }) => [name, row[position] as Stored]),
  );
}

export function editsOf(model: SchemaModel, entry: Pick<Entry, 'tables' | 'changes'>): Edit[] {
  return entry.changes.map((change) => {
    const { name, columns } = entry.tables[change[1]]!;
    const table = model.table(name).storage;
    const type = table.typeColumn && table.typeNamed(typeIn(change, columns));
    const named = (values: readonly Stored[], positions?: readonly number[]): Values =>
      Object.fromEntries(
        values
          .map((value, at) => [columns[positions?.[at] ?? at]!, value] as const)
          .filter(([column]) => !type || type.findColumn(column)),
      );
    if (change[0] === 'set') {
      const [op, , key, positions, before, after] = change;
      return {
        op,
        table,
        type,
        key: keyFrom(key),
        base: named(before, positions),
        values: named(after, positions),
      };
    }
    const row = named(change[2]);
    const key = keyFrom(table.layout.key.map((column) => row[column] as Stored));
    return change[0] === 'create'
      ? { op: 'create', table, type, key, base: {}, values: row }
      : { op: 'delete', table, type, key, base: row, values: {} };
  });
}

const opposite = { create: 'delete', set: 'set', delete: 'create' } as const;

/** The edits that undo these. */
export function reverseOf(edits: readonly Edit[]): Edit[] {
  return edits
    .toReversed()
    .map((edit) => ({ ...edit, op: opposite[edit.op], base: edit.values, values: edit.base }));
}
