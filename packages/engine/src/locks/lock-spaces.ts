import { show } from '../errors/wording.js';
import type { TableModel } from '../schema/table-model.js';
import { LockSpace } from './lock.js';

/** All that can be locked in one table. */
export interface TableSpaces {
  /** Has the one key `TABLE_KEY`. */
  readonly table: LockSpace;
  readonly records: LockSpace;
  /**
   * A write that refers to a record takes this lock in share mode, and a delete takes it
   * exclusively. Updating the record does not take it.
   */
  readonly existence: LockSpace;
  /** One for each unique key, by the JSON of its values. */
  readonly unique: readonly LockSpace[];
}

export const TABLE_KEY = 0;

export class LockSpaces {
  /** By a file's id, in one of the `fileModes`. */
  readonly files = new LockSpace(
    (id) => ({ kind: 'reference', table: 'holdfast_file', id }),
    (id) => `The file ${show(id)}`,
  );
  readonly #tables = new Map<TableModel, TableSpaces>();

  of(table: TableModel): TableSpaces {
    let spaces = this.#tables.get(table);
    if (!spaces) {
      spaces = spacesOf(table);
      this.#tables.set(table, spaces);
    }
    return spaces;
  }
}

function spacesOf(model: TableModel): TableSpaces {
  const table = model.name;
  const byRecord = (kind: 'record' | 'reference'): LockSpace =>
    new LockSpace(
      (key) => ({ kind, table, id: model.idOf(key) }),
      (key) => model.describe(key),
    );
  return {
    table: new LockSpace(
      () => ({ kind: 'table', table }),
      () => `The table ${table}`,
    ),
    records: byRecord('record'),
    existence: byRecord('reference'),
    unique: model.layout.unique.map(
      (names) =>
        new LockSpace(
          (key) => ({ kind: 'key', table, id: JSON.parse(key as string) }),
          (key) => `The key ${key} of ${table} (${names.join(', ')})`,
        ),
    ),
  };
}
