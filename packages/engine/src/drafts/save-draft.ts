import type { Work } from '../blocks/work.js';
import type { Edit } from '../collisions/edits.js';
import type { History } from '../collisions/history.js';
import type { Chooser } from '../collisions/resolver.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { choices, show } from '../errors/wording.js';
import type { DraftState } from '../protocol/messages.js';
import type { DataContext } from '../records/workspace/data-context.js';
import type { Writer } from '../records/writing/writer.js';
import { fieldsFor } from '../rules/given-fields.js';
import { type Key, TYPE } from '../schema/layout.js';
import type { Fields, TableModel } from '../schema/table-model.js';
import type { Stored } from '../schema/value-type.js';
import { applyProposal } from './local-merge.js';

export function* saveDraft(
  context: DataContext,
  writer: Writer,
  history: History | undefined,
  draft: DraftState,
  otherwise?: Chooser,
): Work<Fields | undefined> {
  const table = context.model.table(draft.table).typeNamed(draft.base[TYPE]);
  const key = table.keyOfId(draft.id);
  const stored = (fields: Fields): Record<string, Stored> =>
    Object.fromEntries(
      table.columns
        .filter(({ name }) => Object.hasOwn(fields, name) && fields[name] !== undefined)
        .map((column) => [column.name, writer.encode(table, column, fields[column.name])]),
    );
  const own = { table: table.storage, type: table, key, base: stored(draft.base) };
  const edits: Edit[] = draft.deletes
    ? [{ ...own, op: 'delete', values: {} }]
    : [{ ...own, op: 'set', values: stored(fieldsFor(table, draft.changes)) }];
  for (const link of draft.deletes ? [] : draft.links) edits.push(editOfLink(table, key, link));

  yield* applyProposal(context, writer, history, {
    edits,
    since: draft.since,
    origin: 'draft',
    resolve: draft.resolve,
    otherwise,
  });
  const row = context.workspace.row(table.storage, key);
  return row && table.has(row) ? table.recordOf(row) : undefined;
}

/**
 * A link in a to-many relation sets the other record's reference. With a pairing table, it creates
 * or deletes a pair.
 */
function editOfLink(
  table: TableModel,
  key: Key,
  { relation: name, id, linked }: DraftState['links'][number],
): Edit {
  const relation = table.relations.get(name);
  if (!relation || relation.kind === 'one') {
    const toMany = [...table.relations].filter(([, { kind }]) => kind !== 'one').map(([it]) => it);
    const message = `${table.name} has no to-many relation ${show(name)}. ${choices(toMany)}`;
    throw new HoldfastError('UNKNOWN_COLUMN', message, { table: table.name, field: name });
  }
  const { child, column } = relation.reference;
  if (relation.kind === 'through') {
    const ends = {
      [column.name]: key,
      [relation.onward.column.name]: relation.onward.parent.keyOfId(id),
    };
    return {
      table: child,
      key: undefined,
      ...(linked
        ? { op: 'create', base: {}, values: ends }
        : { op: 'delete', base: ends, values: {} }),
    };
  }
  const set = { op: 'set', table: child, type: relation.target, key: child.keyOfId(id) } as const;
  return linked
    ? { ...set, base: {}, values: { [column.name]: key } }
    : { ...set, base: { [column.name]: key }, values: { [column.name]: null } };
}
