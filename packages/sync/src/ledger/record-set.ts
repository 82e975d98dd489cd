import {
  type Change,
  changedPositions,
  dependencyOrder,
  identityOf,
  type Key,
  type SchemaModel,
  type StoredRow,
  type TableModel,
  uniqueKeyOf,
} from '../../../engine/src/internal.js';
import { changeOf } from '../protocol/row-edits.js';
import type { KeyedEdit } from '../protocol/wire-edits.js';

interface Row {
  readonly table: TableModel;
  readonly key: Key;
  readonly row: StoredRow;
}

type RowChange = Change<TableModel>;

const created = ({ table, key, row }: Row): RowChange => ({
  table,
  key,
  before: undefined,
  after: row,
});

/** All records of a database, in memory. */
export class RecordSet {
  readonly #rows = new Map<string, Row>();

  static of(model: SchemaModel, rowsOf: (table: TableModel) => StoredRow[]): RecordSet {
    const records = new RecordSet();
    for (const table of model.storedTables) {
      for (const row of rowsOf(table)) records.#put(table, table.keyOf(row), row);
    }
    return records;
  }

  /** Asks no questions: a set on a record that is not there is passed over, and a create overwrites. */
  play(edit: KeyedEdit): void {
    const { op, table, type, key } = edit;
    const row = this.#rows.get(identityOf(table, key))?.row;
    if (op === 'delete') this.#rows.delete(identityOf(table, key));
    else if (op === 'create' || (row && table.typeOf(row) === type))
      this.#put(table, key, changeOf(edit, row).after!);
  }

  /** What turns these records into those, in an order in which no unique key is ever taken twice. */
  changesTo(target: RecordSet): RowChange[] {
    const deletes: RowChange[] = [];
    const sets: RowChange[] = [];
    const creates: RowChange[] = [];
    const replace = (change: RowChange): void => {
      deletes.push({ ...change, after: undefined });
      if (change.after) creates.push({ ...change, before: undefined });
    };
    for (const [identity, { table, key, row: before }] of this.#rows) {
      const after = target.#rows.get(identity)?.row;
      if (!after || table.typeOf(after) !== table.typeOf(before))
        replace({ table, key, before, after });
      else if (changedPositions(before, after).length > 0) sets.push({ table, key, before, after });
    }
    for (const [identity, row] of target.#rows)
      if (!this.#rows.has(identity)) creates.push(created(row));

    // Records may have swapped their unique values. Those cannot be set one after the other.
    const freed = new Set(sets.flatMap((set) => movedKeys(set, set.before)));
    const plain = sets.filter(
      (set) => !movedKeys(set, set.after).some((it) => freed.has(it)) || replace(set),
    );
    return [...deletes, ...plain, ...creates];
  }

  /** Transactions that create the records, parents first. Each has one, unless some refer to each other. */
  *asTransactions(): Generator<RowChange[]> {
    const parentsOf = ({ table, row }: Row): Row[] =>
      table.references.flatMap(({ column, parent }) => {
        const key = row[column.position] as Key | null;
        return (key !== null && this.#rows.get(identityOf(parent, key))) || [];
      });
    const made = new Set<Row>();
    const awaited = new Set<Row>();
    let changes: RowChange[] = [];
    for (const row of dependencyOrder(this.#rows.values(), parentsOf)) {
      changes.push(created(row));
      made.add(row);
      awaited.delete(row);
      for (const parent of parentsOf(row)) if (!made.has(parent)) awaited.add(parent);
      if (awaited.size > 0) continue;
      yield changes;
      changes = [];
    }
  }

  #put(table: TableModel, key: Key, row: StoredRow): void {
    this.#rows.set(identityOf(table, key), { table, key, row });
  }
}

/** The values in one of a set's rows of the unique keys that the set changes. */
function movedKeys({ table, before, after }: RowChange, row: StoredRow | undefined): string[] {
  return table.uniqueKeys.flatMap((columns, at) => {
    const value = uniqueKeyOf(columns, row);
    const moves = uniqueKeyOf(columns, before) !== uniqueKeyOf(columns, after);
    return moves && value !== undefined ? JSON.stringify([table.name, at, value]) : [];
  });
}
