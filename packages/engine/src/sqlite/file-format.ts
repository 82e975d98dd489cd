import { type Layout, positionsOf, type TableLayout } from '../schema/layout.js';
import type { Stored, StoredRow } from '../schema/value-type.js';
import type { Connection } from './connection.js';
import { createTable, createZeroTable, hasReals, quote, selectAll } from './ddl.js';
import { NegativeZeros } from './negative-zeros.js';
import { SearchIndex } from './search-index.js';
import type { SqlTables } from './sql-tables.js';

/** The format of the SQLite file, which is kept in its `user_version`. Format 1 left that at 0. */
const FILE_FORMAT = 2;

export const isFormat1 = (connection: Connection): boolean =>
  connection.value('PRAGMA user_version') === 0;

/** Fills an empty file with the tables of a layout. */
export function createFile(tables: SqlTables, layout: Layout): void {
  for (const table of layout.tables) tables.create(table);
  tables.connection.once(`PRAGMA user_version = ${FILE_FORMAT}`);
}

/**
 * Brings a file in memory to the current format. It changes as few pages as it can, because the
 * checkpoint that stores the result needs room for each chunk that has changed.
 */
export function upgradeFile(connection: Connection, layout: Layout): void {
  if (!isFormat1(connection)) return;
  for (const table of layout.tables) {
    if (hasReals(table)) declareReals(connection, table);
    if (table.search.length > 0) reindexWords(connection, table);
  }
  connection.once(`PRAGMA user_version = ${FILE_FORMAT}`);
}

/** In place of a commit's number, says that any unused byte of the file may hold residue. */
export const RESIDUE_ANYWHERE = 0;

/**
 * Removes what is left of the values that were deleted from commit `since` on. Today's commits leave
 * only words in the search indexes, but those of release 1.0 left whole rows in unused space.
 */
export function removeResidue(connection: Connection, layout: Layout, since: number): void {
  connection.withoutSizeLimit(() => {
    for (const table of layout.tables)
      if (table.search.length > 0) new SearchIndex(connection, table).rewrite();
  });
  if (since === RESIDUE_ANYWHERE) connection.wipe();
}

/**
 * Format 1 declared real columns `ANY`. Their values are valid in a `REAL` column as they are, so only
 * the declaration is replaced, in the way that SQLite's manual gives for `ALTER TABLE`.
 */
function declareReals(connection: Connection, table: TableLayout): void {
  connection.once(createZeroTable(table));
  const zeros = new NegativeZeros(connection, table);
  const reals = table.columns.filter(({ type }) => type.kind === 'real');
  const anyZero = reals.map(({ name }) => `${quote(name)} = 0`).join(' OR ');
  const hasNegativeZero = (row: StoredRow): boolean => row.some((value) => Object.is(value, -0));
  for (const [key, row] of findRows(connection, table, anyZero, (_, row) => hasNegativeZero(row)))
    zeros.update(key, undefined, row);

  // The app may list its columns in another order than when the table was made.
  const columns = connection
    .once('SELECT name FROM pragma_table_info(?) ORDER BY cid', [table.name])
    .map(([name]) => table.columns.find((column) => column.name === name)!);
  const [definition] = createTable({ ...table, columns });
  connection.once('PRAGMA writable_schema = ON');
  connection.once("UPDATE sqlite_schema SET sql = ? WHERE type = 'table' AND name = ?", [
    definition!,
    table.name,
  ]);
  connection.once('PRAGMA writable_schema = RESET');
}

/** Format 1 kept the stroke of letters such as ł and ø in the search index. */
function reindexWords(connection: Connection, table: TableLayout): void {
  const index = new SearchIndex(connection, table);
  const isOutdated = (key: Stored[], row: StoredRow): boolean => !index.isCurrent(key, row);
  for (const [key, row] of findRows(connection, table, '1', isOutdated)) {
    index.remove(key);
    index.add(key, row);
  }
}

/** The rows that meet an SQL condition and then a test, each with the values of its key. */
function findRows(
  connection: Connection,
  table: TableLayout,
  condition: string,
  test: (key: Stored[], row: StoredRow) => boolean,
): [Stored[], StoredRow][] {
  const found: [Stored[], StoredRow][] = [];
  const keyPositions = positionsOf(table, table.key);
  connection.each(`${selectAll(table)} WHERE ${condition}`, [], (row) => {
    const key = keyPositions.map((at) => row[at] as Stored);
    if (test(key, row)) found.push([key, row]);
  });
  return found;
}
