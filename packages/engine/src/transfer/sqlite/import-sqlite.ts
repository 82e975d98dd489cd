import type { App } from '../../api/app.js';
import type { Database } from '../../api/database.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { stoppedBySignal } from '../../errors/interruptions.js';
import { checkOptions } from '../../errors/known-options.js';
import { choices, show } from '../../errors/wording.js';
import type { FileSource } from '../text/decode-text.js';
import { readCatalogue } from './catalogue.js';
import { loadOrder } from './load-order.js';
import { matchTables } from './match-tables.js';
import type { Omission } from './omission.js';
import type { Renaming } from './renaming.js';
import { RowReader } from './row-reader.js';
import { withSourceFile } from './source-file.js';
import { millisecondsBy, type NumericDates } from './sqlite-time.js';
import { TableLoader } from './table-loader.js';

/** One transaction holds all rows in memory, each with its lock. */
export const MOST_ROWS = 1_000_000;

export interface SqliteImportOptions {
  /** For a table of the file, the one in the schema that it fills, or `null` to leave it out. */
  readonly tables?: Renaming;
  /** The same for columns, under the name that their table has in the file. */
  readonly columns?: Readonly<Record<string, Renaming>>;
  /** What a number in a date or datetime column counts. Without it, one is `AMBIGUOUS_FILE`. */
  readonly numericDates?: NumericDates;
  /** Does everything but commit. */
  readonly dryRun?: boolean;
  /** Aborting rejects with `STOPPED`, and nothing is stored. */
  readonly signal?: AbortSignal;
  /** Called after each batch. The numbers are for the whole file. */
  readonly onProgress?: (progress: { table: string; rows: number; totalRows: number }) => void;
}

export interface SqliteImportResult {
  /** The number of records created. */
  readonly rows: number;
  /** That number for each of the schema's tables that the file has. */
  readonly tables: Readonly<Record<string, number>>;
  /** What the file has and the database did not get. */
  readonly omitted: readonly Omission[];
}

const OPTIONS = ['tables', 'columns', 'numericDates', 'dryRun', 'signal', 'onProgress'];

/** Adds the rows of an SQLite database in one transaction: all of them, or none. */
export async function importSqlite<A extends App>(
  db: Database<A>,
  file: FileSource,
  options: SqliteImportOptions = {},
): Promise<SqliteImportResult> {
  checkOptions(options, OPTIONS, 'MISUSE', 'importSqlite()');
  const { numericDates, dryRun, signal, onProgress } = options;
  if (numericDates !== undefined && !Object.hasOwn(millisecondsBy, numericDates)) {
    const message = `numericDates cannot be ${show(numericDates)}. ${choices(Object.keys(millisecondsBy))}`;
    throw new HoldfastError('MISUSE', message);
  }

  return withSourceFile(file, async (connection, omissions) => {
    const reader = new RowReader(connection, signal);
    const matches = matchTables(
      readCatalogue(connection, omissions),
      db.schema,
      options,
      omissions,
    );
    const counts = matches.map(({ source }) => reader.count(source));
    const totalRows = counts.reduce((sum, count) => sum + count, 0);
    if (totalRows > MOST_ROWS) throw tooManyRows(totalRows);
    const loads = loadOrder(matches.filter((_, at) => counts[at]! > 0));

    const tx = await (db as unknown as Database).with({ signal }).begin({ label: 'importSqlite' });
    const tables = new Map(matches.map(({ target }) => [target.name, 0]));
    let rows = 0;
    try {
      const loaders = loads.map((load) => new TableLoader(load, reader, tx, numericDates));
      for (const loader of loaders) {
        const table = loader.load.target.name;
        for await (const created of loader.create()) {
          tables.set(table, tables.get(table)! + created);
          rows += created;
          onProgress?.({ table, rows, totalRows });
        }
      }
      for (const loader of loaders) await loader.link();
      if (signal?.aborted) throw stoppedBySignal(signal.reason);
      if (!dryRun) await tx.commit();
    } finally {
      await tx.rollback();
    }
    return { rows, tables: Object.fromEntries(tables), omitted: omissions.list };
  });
}

function tooManyRows(rows: number): HoldfastError {
  return new HoldfastError(
    'LIMIT_EXCEEDED',
    `The file has ${rows.toLocaleString('en')} rows, which passes the limit of ${MOST_ROWS.toLocaleString('en')} in one import. ` +
      'Import some tables at a time with the option "tables", parents first.',
    { limit: MOST_ROWS },
  );
}
