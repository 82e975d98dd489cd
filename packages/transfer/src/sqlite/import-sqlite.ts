import { type App, type Database, HoldfastError } from '../../../engine/src/index.js';
import type { Mapping } from '../options/options.js';
import { readTransferOptions, schemaOf } from '../options/read-options.js';
import type { NumericDates } from '../options/sqlite-time.js';
import { inTransaction } from '../rows/untyped-transaction.js';
import type { FileSource } from '../text/decode-text.js';
import { readCatalogue } from './catalogue.js';
import { loadOrder } from './load-order.js';
import { matchTables } from './match-tables.js';
import type { Omission } from './omission.js';
import { withSourceFile } from './source-file.js';
import { TableLoader } from './table-loader.js';
import { TableReader } from './table-reader.js';

/** An import is one transaction, which keeps every row and its lock in memory. */
export const MAX_ROWS = 1_000_000;

/** Options of `importSqlite`. */
export interface SqliteImportOptions {
  /** For a table of the file, the one in the schema that it fills, or `null` to leave it out. Others are matched by name. */
  readonly tableMapping?: Mapping;
  /** The same for columns, under the name that their table has in the file. */
  readonly columnMapping?: Readonly<Record<string, Mapping>>;
  /**
   * The unit of numbers in date and datetime columns. Without it, such a number fails with
   * `AMBIGUOUS_FILE`.
   */
  readonly numericDates?: NumericDates;
  /** Does the whole import, triggers included, and then undoes it. */
  readonly dryRun?: boolean;
  /** Aborting undoes the import, which rejects with `STOPPED`. */
  readonly signal?: AbortSignal;
  /** Called after each batch. The numbers are for the whole file. */
  readonly onProgress?: (progress: {
    readonly table: string;
    readonly rows: number;
    readonly totalRows: number;
  }) => void;
}

/** What `importSqlite` did, or in a dry run, would have done. */
export interface SqliteImportResult {
  /** The number of records created. */
  readonly created: number;
  /** That number for each of the schema's tables that the file has. */
  readonly tables: Readonly<Record<string, number>>;
  /** What the file has and the database did not get. */
  readonly omitted: readonly Omission[];
}

const OPTIONS = [
  'tableMapping',
  'columnMapping',
  'numericDates',
  'dryRun',
  'signal',
  'onProgress',
] as const;

/** Adds the rows of an SQLite database in one transaction: all of them, or none. */
export async function importSqlite<A extends App>(
  db: Database<A>,
  file: FileSource,
  options: SqliteImportOptions = {},
): Promise<SqliteImportResult> {
  options = readTransferOptions('importSqlite', options, OPTIONS);
  const { numericDates, dryRun, signal, onProgress } = options;
  const schema = schemaOf(db);

  return withSourceFile(file, async (connection, omissions) => {
    const reader = new TableReader(connection, signal);
    const matches = matchTables(readCatalogue(connection, omissions), schema, options, omissions);
    const counts = matches.map(({ source }) => reader.count(source));
    const totalRows = counts.reduce((sum, count) => sum + count, 0);
    if (totalRows > MAX_ROWS) throw tooManyRows(totalRows);
    const loads = loadOrder(matches.filter((_, at) => counts[at]! > 0));

    return inTransaction(db, { label: 'importSqlite', signal, keep: !dryRun }, async (tx) => {
      const tables = new Map(matches.map(({ target }) => [target.name, 0]));
      let rows = 0;
      const loaders = loads.map((load) => new TableLoader(load, reader, tx, numericDates));
      for (const loader of loaders) {
        const table = loader.load.target.name;
        for await (const created of loader.create()) {
          tables.set(table, tables.get(table)! + created);
          rows += created;
          onProgress?.({ table, rows, totalRows });
        }
      }
      for (const loader of loaders) await loader.setDeferredReferences();
      return { created: rows, tables: Object.fromEntries(tables), omitted: omissions.list };
    });
  });
}

function tooManyRows(rows: number): HoldfastError {
  return new HoldfastError(
    'LIMIT_EXCEEDED',
    `The file has ${rows.toLocaleString('en')} rows, which passes the limit of ${MAX_ROWS.toLocaleString('en')} in one import. ` +
      'Import some tables at a time, parents first: the option "tableMapping" leaves out the others.',
    { limit: MAX_ROWS },
  );
}
