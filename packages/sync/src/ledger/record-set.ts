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

  /** The fewest changes that do what these do, in an order that never makes a duplicate. */
  static netOf(changes: readonly RowChange[]): RowChange[] {
    const [before, after] = [new RecordSet(), new RecordSet()];
    const seen = new Set<string>();
    for (const { table, key, before: old, after: row } of changes) {
      const identity = identityOf(table, key);
      if (!seen.has(identity) && old) before.#put(table, key, old);
      seen.add(identity);
      if (row) after.#put(table, key, row);
      else after.#rows.delete(identity);
    }
    return before.changesTo(after);
  }

  /**
   * Applies an edit without validation. A set on a missing record is ignored, and a create
   * overwrites.
   */
  apply(edit: KeyedEdit): void {
    const { op, table, type, key } = edit;
    const row = this.#rows.get(identityOf(table, key))?.row;
    if (op === 'delete') this.#rows.delete(identityOf(table, key));
    else if (op === 'create' || (row && table.typeOf(row) === type))
      this.#put(table, key, changeOf(edit, row).after!);
  }

  /**
   * The changes that turn these records into `target`, in an order that never makes a duplicate in
   * a unique key.
   */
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

    // Records may have swapped their unique values, which no order of sets can do. Those records
    // are deleted and created again.
    const freed = new Set(sets.flatMap((set) => changedUniqueValues(set, set.before)));
    const updates: RowChange[] = [];
    for (const set of sets) {
      if (changedUniqueValues(set, set.after).some((it) => freed.has(it))) replace(set);
      else updates.push(set);
    }
    return [...deletes, ...updates, ...creates];
  }

  /**
   * Transactions that create the records, parents first. Each creates one record, except that
   * records which refer to each other in a cycle share a transaction.
   */
  *asTransactions(): Generator<RowChange[]> {
    const parentsOf = ({ table, row }: Row): Row[] =>
      table.references.flatMap(({ column, parent }) => {
        const key = row[column.position] as Key | null;
        if (key === null) return [];
        return this.#rows.get(identityOf(parent, key)) ?? [];
      });
    const emitted = new Set<Row>();
    const missingParents = new Set<Row>();
    let changes: RowChange[] = [];
    for (const row of dependencyOrder(this.#rows.values(), parentsOf)) {
      changes.push(created(row));
      emitted.add(row);
      missingParents.delete(row);
      for (const parent of parentsOf(row)) if (!emitted.has(parent)) missingParents.add(parent);
      if (missingParents.size > 0) continue;
      yield changes;
      changes = [];
    }
  }

  #put(table: TableModel, key: Key, row: StoredRow): void {
    this.#rows.set(identityOf(table, key), { table, key, row });
  }
}

/**
 * For each unique key that a change alters, its value in `row`, which is the row before or after
 * the change.
 */
function changedUniqueValues(
  { table, before, after }: RowChange,
  row: StoredRow | undefined,
): string[] {
  return table.uniqueKeys.flatMap((columns, at) => {
    const value = uniqueKeyOf(columns, row);
    const isChanged = uniqueKeyOf(columns, before) !== uniqueKeyOf(columns, after);
    return isChanged && value !== undefined ? JSON.stringify([table.name, at, value]) : [];
  });
}
