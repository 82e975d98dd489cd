import { type Entry, typeIn } from '../changes/entry.js';
import { identityOf, type Key, keyFrom, TYPE } from '../schema/layout.js';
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
  /** The storage of the row. */
  readonly table: TableModel;
  /** The table that the record is known to be in, where that says more. */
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

/** The edits that take these back. */
export function reverseOf(edits: readonly Edit[]): Edit[] {
  return edits
    .toReversed()
    .map((edit) => ({ ...edit, op: opposite[edit.op], base: edit.values, values: edit.base }));
}

/** What a list of edits does to one record, all told. */
export interface NetEdit {
  readonly table: TableModel;
  readonly key: Key | undefined;
  /** `'none'` for a record that was made and deleted again. One that is deleted and made again counts as deleted. */
  op: Edit['op'] | 'none';
  readonly base: Record<string, Stored>;
  readonly values: Record<string, Stored>;
  readonly edits: Edit[];
}

/** The table that an edit's record is in, as far as the edit knows. */
export const typeOf = ({ table, edits }: NetEdit): TableModel => edits[0]!.type ?? table;

/** Values count as those of the edit's record unless one of another type has taken its key. */
export const ifSame = (net: NetEdit, values: Values | undefined): Values | undefined =>
  values && typeOf(net).covers(net.table.typeNamed(values[TYPE])) ? values : undefined;

export function netEditsOf(edits: readonly Edit[]): Map<string, NetEdit> {
  const nets = new Map<string, NetEdit>();
  for (const [at, edit] of edits.entries()) {
    const { op, table, key } = edit;
    const identity = key === undefined ? `${at}` : identityOf(table, key);
    const net = nets.get(identity) ?? { table, key, op, base: {}, values: {}, edits: [] };
    nets.set(identity, net);
    if (op === 'delete') net.op = net.op === 'create' ? 'none' : 'delete';
    else if (op === 'create' && net.op === 'none') net.op = 'create';
    for (const [name, value] of Object.entries(edit.base)) {
      if (!Object.hasOwn(net.base, name) && !Object.hasOwn(net.values, name))
        net.base[name] = value;
    }
    Object.assign(net.values, edit.values);
    net.edits.push(edit);
  }
  return nets;
}
