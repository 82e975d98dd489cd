import { HoldfastError } from '../errors/holdfast-error.js';
import { show } from '../errors/wording.js';
import { collate } from '../schema/collations.js';
import { isMark, type Key } from '../schema/layout.js';
import type { ColumnModel, Reference, TableModel } from '../schema/table-model.js';
import type { Stored, StoredRow } from '../schema/value-type.js';
import { compared } from '../sqlite/ddl.js';

const comparedValues = (columns: readonly ColumnModel[], row: StoredRow): Stored[] =>
  columns.map(({ collation, position }) => collate(collation, row[position] as Stored));

/** A unique key's values as one string, or nothing if one is null: such rows are never duplicates. */
export function uniqueKeyOf(
  columns: readonly ColumnModel[],
  row: StoredRow | undefined,
): Key | undefined {
  const values = row && comparedValues(columns, row);
  if (!values || values.includes(null)) return undefined;
  return JSON.stringify(
    values.map((value) =>
      typeof value === 'bigint' || value instanceof Uint8Array ? String(value) : value,
    ),
  );
}

export function duplicate(
  storage: TableModel,
  key: readonly ColumnModel[],
  row: StoredRow,
): HoldfastError {
  const owners = key.map(({ subtype }) => storage.typeNamed(subtype?.name));
  const table = owners.reduce((narrowest, owner) => (narrowest.covers(owner) ? owner : narrowest));
  const columns = key.filter((column) => !isMark(column));
  const fields = columns.map(({ name }) => name);
  const values = columns.map((column) => table.decode(column, row));
  const what = fields.map((name, at) => `${name} ${show(values[at])}`).join(' and ');
  return new HoldfastError(
    'UNIQUE',
    `Another ${table.name} has ${what} already, which must be unique.`,
    {
      table: table.name,
      field: fields[0]!,
      fields,
      value: values.length === 1 ? values[0] : values,
    },
  );
}

/** The error for a row that SQLite refused as a duplicate. `find` looks for the existing row. */
export function explainDuplicate(
  table: TableModel,
  before: StoredRow | undefined,
  after: StoredRow,
  find: (clauses: string, values: Stored[]) => readonly unknown[],
): HoldfastError {
  const isViolated = (columns: readonly ColumnModel[]): boolean => {
    if (uniqueKeyOf(columns, before) === uniqueKeyOf(columns, after)) return false;
    const tests = columns.map((column) => `${compared(column)} = ?`).join(' AND ');
    return find(` WHERE ${tests}`, comparedValues(columns, after)).length > 0;
  };
  return duplicate(
    table,
    [table.keyColumns, ...table.uniqueKeys].find(isViolated) ?? table.keyColumns,
    after,
  );
}

export function dangling(
  { child, column, target }: Reference,
  key: Key,
  deleted: boolean,
  index?: number,
): HoldfastError {
  const table = column.subtype?.name ?? child.name;
  const source = `${table}.${column.name}`;
  const message = deleted
    ? `${target.describe(key)} cannot be deleted, as ${source} still refers to it. Delete or move those records first.`
    : `${source} refers to ${target.describe(key)}, which does not exist.`;
  const details = { table, field: column.name, value: key };
  return index === undefined
    ? new HoldfastError('REFERENCE', message, details)
    : new HoldfastError('REFERENCE', `At index ${index}: ${message}`, { ...details, index });
}
