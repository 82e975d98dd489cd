import { show } from '../errors/wording.js';
import type { TableModel } from '../schema/table-model.js';
import { LockSpace } from './lock.js';

/** All that can be locked in one table. */
export interface TableSpaces {
  /** Has the one key `WHOLE`. */
  readonly table: LockSpace;
  readonly records: LockSpace;
  /** Shared by whoever refers to a record, exclusive to delete it. Updates do not touch it. */
  readonly existence: LockSpace;
  /** One for each unique key, by the JSON of its values. */
  readonly unique: readonly LockSpace[];
}

export const WHOLE = 0;

export class LockSpaces {
  /** By a file's id, in one of the `fileModes`. */
  readonly files = new LockSpace(
    (id) => ({ kind: 'reference', table: 'holdfast_file', id }),
    (id) => `The file ${show(id)}`,
  );
  readonly #tables = new Map<TableModel, TableSpaces>();

  of(table: TableModel): TableSpaces {
    let spaces = this.#tables.get(table);
    if (!spaces) this.#tables.set(table, (spaces = spacesOf(table)));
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
