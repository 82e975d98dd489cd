import { type Connection, nextTask, quote, type Stored } from '../../../engine/src/internal.js';
import { throwIfStopped } from '../options/stop-signal.js';
import type { SourceColumn, SourceTable } from './catalogue.js';
import { utf8Text } from './convert-value.js';
import { exportedFile } from './exported-files.js';

export const ROWS_PER_BATCH = 2000;

/** Reads the file's rows a batch at a time, and yields to the event loop between batches. */
export class TableReader {
  readonly #connection: Connection;
  readonly #signal: AbortSignal | undefined;
  readonly #isUtf8: boolean;
  #copies = 0;

  constructor(connection: Connection, signal?: AbortSignal) {
    this.#connection = connection;
    this.#signal = signal;
    this.#isUtf8 = connection.value('PRAGMA encoding') === 'UTF-8';
  }

  count(table: SourceTable): number {
    // NOT INDEXED avoids the file's indexes, which may use a collation that is unknown here.
    const sql = `SELECT count(*) FROM main.${quote(table.name)} NOT INDEXED`;
    return this.#connection.once(sql)[0]![0] as number;
  }

  file(cell: string): File | undefined {
    return exportedFile(this.#connection, cell);
  }

  /** The values of `columns`, in the same order of rows each time. */
  async *batches(table: SourceTable, columns: readonly SourceColumn[]): AsyncGenerator<Stored[][]> {
    const from = `main.${quote(table.name)} NOT INDEXED`;
    const names = columns.map(({ name }) => quote(name));
    if (table.rowid) return yield* this.#byRowid(from, table.rowid, names);

    // A statement cannot stay open between batches, so each batch resumes after a rowid. A table
    // without rowids is copied to a temp table that has them.
    const copy = `temp.copy${this.#copies++}`;
    const slots = names.map((_, at) => `c${at}`);
    this.#connection.once(`CREATE TABLE ${copy} (${['filler', ...slots].join(', ')})`);
    try {
      this.#connection.once(
        `INSERT INTO ${copy} SELECT ${['0', ...names].join(', ')} FROM ${from}`,
      );
      yield* this.#byRowid(copy, 'rowid', slots);
    } finally {
      this.#connection.once(`DROP TABLE ${copy}`);
    }
  }

  async *#byRowid(from: string, rowid: string, names: string[]): AsyncGenerator<Stored[][]> {
    let last: Stored | undefined;
    for (;;) {
      throwIfStopped(this.#signal);
      const select = (parts: string[]): Stored[][] =>
        this.#connection.all(
          `SELECT ${[...parts, rowid].join(', ')} FROM ${from} ` +
            `${last === undefined ? '' : `WHERE ${rowid} > ?`} ORDER BY ${rowid} LIMIT ${ROWS_PER_BATCH}`,
          last === undefined ? [] : [last],
        );
      const rows = select(names);
      if (this.#isUtf8 && rows.some((row) => row.some(mayBeMalformed))) {
        keepMalformedBytes(rows, select(names.map((name) => `CAST(${name} AS BLOB)`)));
      }
      for (const row of rows) last = row.pop();
      if (rows.length > 0) yield rows;
      if (rows.length < ROWS_PER_BATCH) return;
      await nextTask();
    }
  }
}

const mayBeMalformed = (value: Stored): boolean =>
  typeof value === 'string' && value.includes('\ufffd');

/**
 * SQLite accepts any bytes as text. Text that is not valid UTF-8 is treated as a blob, so that no
 * byte is lost.
 */
function keepMalformedBytes(rows: Stored[][], raw: Stored[][]): void {
  rows.forEach((row, line) => {
    row.forEach((value, at) => {
      const bytes = raw[line]![at] as Uint8Array;
      if (mayBeMalformed(value) && utf8Text(bytes) === undefined) row[at] = bytes;
    });
  });
}
