import type { ColumnLayout, TableLayout } from '../schema/layout.js';
import { collationOf, type ValueKind } from '../schema/value-type.js';

/**
 * Quotes an SQL identifier. It uses backticks, because SQLite reads an unknown "name" as a string.
 */
export const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

/** Quotes text from the schema as an SQL literal, because DDL allows no bound values. */
export const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

export const nameList = (names: readonly string[]): string => names.map(quote).join(', ');

const storage: Partial<Record<ValueKind, string>> = {
  integer: 'INTEGER',
  bigint: 'INTEGER',
  boolean: 'INTEGER',
  real: 'REAL',
  bytes: 'BLOB',
};

/** The expression by which a column is compared, sorted and indexed. */
export function compared(column: ColumnLayout, prefix = ''): string {
  const collation = collationOf(column.type);
  const name = prefix + quote(column.name);
  return collation ? `${collation}(${name})` : name;
}

/** Reads a table's columns as SQLite holds them, in the layout's order. */
export const selectAll = ({ name, columns }: TableLayout): string =>
  `SELECT ${nameList(columns.map((column) => column.name))} FROM ${quote(name)}`;

/** The expression for the id of the file in a `file` column. */
export const fileIdOf = (column: ColumnLayout): string => `(${quote(column.name)} ->> 'id')`;

export const indexName = (table: string, columns: readonly string[], unique: boolean): string =>
  `holdfast_${unique ? 'unique' : 'index'}:${JSON.stringify([table, ...columns])}`;

/**
 * Only SQL text can leave a column out. The clause calls back into the engine, so the app's
 * defaults are not stored in the file.
 */
export const defaultClause = (table: string, column: string): string =>
  `DEFAULT (holdfast_default(${literal(table)}, ${literal(column)}))`;

export const searchTable = (table: string): string => quote(`holdfast_words:${table}`);
/** FTS4 numbers its documents. This table gives each record's key such a number. */
export const searchKeyTable = (table: string): string => quote(`holdfast_keys:${table}`);

/** Lists the real values that are -0, by key and column. */
export const zeroTable = (table: string): string => quote(`holdfast_zeros:${table}`);

/** The columns in which a side table, such as those above, holds a record's key. */
export const keyParts = ({ key }: TableLayout): string => key.map((_, at) => `k${at}`).join(', ');

/** The condition for one record's rows in a side table. */
export const keyMatches = (
  { key }: TableLayout,
  valueOf: (column: string) => string = () => '?',
): string => key.map((column, at) => `k${at} = ${valueOf(column)}`).join(' AND ');

/** A key of one integer column is SQLite's rowid. */
export const isRowidTable = ({ key, columns }: TableLayout): boolean =>
  key.length === 1 && columns.some(({ name, type }) => name === key[0] && type.kind === 'integer');

export const hasReals = ({ columns }: TableLayout): boolean =>
  columns.some(({ type }) => type.kind === 'real');

export function createZeroTable(table: TableLayout): string {
  const columns = `${keyParts(table)}, name`;
  return `CREATE TABLE ${zeroTable(table.name)} (${columns}, PRIMARY KEY (${columns})) WITHOUT ROWID`;
}

/**
 * The statements that create a table with its indexes. References are not declared: the engine
 * enforces them itself, so that a cascade takes locks and fires triggers like any other write.
 */
export function createTable(table: TableLayout): string[] {
  const column = (name: string): ColumnLayout => table.columns.find((c) => c.name === name)!;
  const definitions = table.columns.map(
    ({ name, type, nullable }) =>
      `${quote(name)} ${storage[type.kind] ?? 'TEXT'}${nullable ? '' : ' NOT NULL'} ` +
      defaultClause(table.name, name),
  );
  const statements = [
    `CREATE TABLE ${quote(table.name)} (${definitions.join(', ')}, PRIMARY KEY (${nameList(table.key)}))` +
      ` STRICT${isRowidTable(table) ? '' : ', WITHOUT ROWID'}`,
  ];
  const index = (names: readonly string[], unique = false): void => {
    const parts = names
      .map(column)
      .map((it) => (it.type.kind === 'file' && !unique ? fileIdOf(it) : compared(it)));
    statements.push(
      `CREATE ${unique ? 'UNIQUE ' : ''}INDEX IF NOT EXISTS ${quote(indexName(table.name, names, unique))} ` +
        `ON ${quote(table.name)} (${parts.join(', ')})`,
    );
  };
  for (const names of table.unique) index(names, true);
  for (const names of table.indexes) index(names);
  const leading = [table.key, ...table.unique, ...table.indexes].map(([first]) => first);
  for (const { name, type, reference } of table.columns) {
    if (type.kind === 'file' || (reference && !leading.includes(name))) index([name]);
  }

  if (hasReals(table)) statements.push(createZeroTable(table));
  if (table.search.length > 0) {
    const key = keyParts(table);
    statements.push(
      `CREATE TABLE ${searchKeyTable(table.name)} (docid INTEGER PRIMARY KEY, ${key}, UNIQUE (${key}))`,
      `CREATE VIRTUAL TABLE ${searchTable(table.name)} USING fts4(words, tokenize=simple)`,
    );
  }
  return statements;
}

export function dropSideTables(table: string): string[] {
  return [searchTable, searchKeyTable, zeroTable].map((of) => `DROP TABLE IF EXISTS ${of(table)}`);
}
