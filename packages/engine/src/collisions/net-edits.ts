import { identityOf, type Key, TYPE } from '../schema/layout.js';
import type { TableModel } from '../schema/table-model.js';
import type { Stored } from '../schema/value-type.js';
import type { Edit } from './edits.js';
import type { Values } from './pairs.js';

/** The net effect of a list of edits on one record. */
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

/** Returns `values`, unless they belong to a record of another type that has taken over the key. */
export const ifSameType = (net: NetEdit, values: Values | undefined): Values | undefined =>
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
