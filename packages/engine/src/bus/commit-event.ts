import type { BusChange, BusMessage, CommitEvent } from '../api/bus.js';
import type { Change } from '../changes/change.js';
import { type Entry, type EntryChange, typeIn } from '../changes/entry.js';
import { copy } from '../data/copy.js';
import { keyFrom, TYPE } from '../schema/layout.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { ColumnModel, Fields, TableModel } from '../schema/table-model.js';
import type { Stored, StoredRow } from '../schema/value-type.js';

/** The parts of a commit that the journal does not store, so that only a new commit has them. */
interface UnstoredParts {
  readonly changes: readonly Change[];
  readonly messages?: readonly BusMessage[];
}

/** A journal entry as listeners get it. */
export function commitEventOf(
  model: SchemaModel,
  entry: Entry,
  unstored?: UnstoredParts,
): CommitEvent {
  const targets = entry.tables.map(({ name, columns }) => {
    const { storage } = model.table(name);
    return { storage, names: columns, columns: columns.map((column) => storage.column(column)) };
  });
  const messages: BusMessage[] = [];
  const changes = entry.changes.map((stored, at) => {
    const { storage, names, columns } = targets[stored[1]]!;
    const table = storage.typeColumn ? storage.typeNamed(typeIn(stored, names)) : storage;
    const change = changeOf(table, columns, stored);
    const whole = unstored?.changes[at];
    messages.push(
      ...computedMessages(table, change, whole),
      ...relationMessages(table, change, whole),
    );
    return change;
  });
  const { seq, name, description, tab, user } = entry;
  return {
    type: 'commit',
    seq,
    time: new Date(entry.time),
    origin: { name, description, tab, user },
    changes,
    messages: messages.concat(unstored?.messages ?? []),
  };
}

function changeOf(
  table: TableModel,
  columns: readonly ColumnModel[],
  stored: EntryChange,
): BusChange {
  const fields = (values: readonly Stored[], positions?: readonly number[]): Fields => {
    const decoded: Fields = {};
    values.forEach((value, at) => {
      const column = columns[positions?.[at] ?? at]!;
      if (column.subtype && !table.findColumn(column.name)) return;
      decoded[column.name] = table.decodeValue(column, value);
    });
    return decoded;
  };
  if (stored[0] === 'set') {
    const [op, , key, positions, before, after] = stored;
    const id = table.idOf(keyFrom(key));
    return {
      op,
      table: table.name,
      id,
      old: fields(before, positions),
      new: fields(after, positions),
    };
  }
  const values = fields(stored[2]);
  if (table.typeColumn) values[TYPE] = table.name;
  const about = { table: table.name, id: table.idOf(table.keyOfId(table.idIn(values))) };
  return stored[0] === 'create'
    ? { op: 'create', ...about, new: values }
    : { op: 'delete', ...about, old: values };
}

function* computedMessages(
  table: TableModel,
  change: BusChange,
  whole: Change | undefined,
): Generator<BusMessage> {
  if (change.op === 'delete') return;
  for (const field of table.spec.computed) {
    if (!field.from.some((name) => Object.hasOwn(change.new, name))) continue;
    const message = { op: 'set', table: table.name, id: change.id, field: field.name } as const;
    const fields = whole?.after ? table.fieldsOf(whole.after) : change.new;
    try {
      const known = field.from.every((name) => Object.hasOwn(fields, name));
      yield known
        ? { ...message, value: copy(table.compute(field, fields), 'A computed field') }
        : message;
    } catch {
      // The commit is stored, so it must be announced. Reading the record will throw the error.
      yield message;
    }
  }
}

/** A change to a reference is also an add and a remove in the to-many relations that follow it. */
function* relationMessages(
  table: TableModel,
  change: BusChange,
  whole: Change | undefined,
): Generator<BusMessage> {
  for (const reference of table.storage.references) {
    for (const [field, relation] of reference.parent.relations) {
      if (relation.kind === 'one' || relation.reference !== reference) continue;
      if (relation.kind === 'many' && !relation.target.covers(table)) continue;
      const far = relation.kind === 'through' ? relation.onward.column : undefined;
      const side = (fields: Fields | undefined, row: StoredRow | undefined): [unknown, unknown] => {
        const valueOf = (column: ColumnModel): unknown =>
          row ? row[column.position] : fields?.[column.name];
        return [valueOf(reference.column) ?? null, far ? (valueOf(far) ?? null) : change.id];
      };
      const [before, after] = [side(change.old, whole?.before), side(change.new, whole?.after)];
      if (before[0] === after[0] && before[1] === after[1]) continue;
      for (const [op, [id, value]] of [
        ['remove', before],
        ['add', after],
      ] as const) {
        if (id !== null && value !== null)
          yield { op, table: reference.target.name, id, field, value };
      }
    }
  }
}
