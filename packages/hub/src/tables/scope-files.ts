import type { FileInfo } from '../../../engine/src/index.js';
import type { ColumnModel, StoredRow } from '../../../engine/src/internal.js';
import { SCOPE } from '../postgres/names.js';
import type { Pipeline } from '../postgres/postgres.js';
import type { Catalogue } from './catalogue.js';

/**
 * A file is read in pieces, because the base64 of a large file would exceed the maximum length of a
 * string.
 */
const PIECE_BYTES = 4 * 1024 * 1024;

/** No character of an id is escaped in JSON, so `prune` can find it in a column's text. */
export const isFileId = (id: string): boolean => /^[\w-]{1,128}$/.test(id);

export function fileIn(row: StoredRow | undefined, column: ColumnModel): FileInfo | undefined {
  const stored = row?.[column.position];
  return typeof stored === 'string' ? (JSON.parse(stored) as FileInfo) : undefined;
}

/** The contents of one scope's files. */
export class ScopeFiles {
  readonly #table: string;

  constructor(
    readonly sql: Pipeline,
    readonly catalogue: Catalogue,
    readonly scope: string,
  ) {
    this.#table = catalogue.own.files;
  }

  /** A file that is there already keeps its content. */
  put(id: string, content: Uint8Array): void {
    const base64 = Buffer.from(content.buffer, content.byteOffset, content.length).toString(
      'base64',
    );
    this.sql.send(
      `INSERT INTO ${this.#table} (${SCOPE}, id, used, content)
       VALUES ($1, $2, clock_timestamp(), decode($3, 'base64'))
       ON CONFLICT (${SCOPE}, id) DO UPDATE SET used = excluded.used`,
      [this.scope, id, base64],
    );
  }

  async get(id: string): Promise<Uint8Array<ArrayBuffer> | undefined> {
    if (!isFileId(id)) return undefined;
    const pieces = await this.sql.rows<[string]>(
      `SELECT encode(substring(content FROM start + 1 FOR ${PIECE_BYTES}), 'base64')
       FROM ${this.#table}, generate_series(0, octet_length(content), ${PIECE_BYTES}) start
       WHERE ${SCOPE} = $1 AND id = $2 ORDER BY start`,
      [this.scope, id],
    );
    if (pieces.length === 0) return undefined;
    return Buffer.concat(pieces.map(([base64]) => Buffer.from(base64, 'base64')));
  }

  /** The size of each of these files that is there. */
  async sizes(ids: readonly string[]): Promise<Map<string, number>> {
    if (ids.length === 0) return new Map();
    const found = await this.sql.rows<[string, string]>(
      `SELECT id, octet_length(content)::text FROM ${this.#table} WHERE ${SCOPE} = $1 AND id = ANY($2)`,
      [this.scope, ids.filter(isFileId)],
    );
    return new Map(found.map(([id, size]) => [id, Number(size)]));
  }

  /**
   * Notes that a record no longer refers to these files. Their retention period starts now, because
   * a device may still restore the record.
   */
  release(ids: readonly string[]): void {
    if (ids.length === 0) return;
    this.sql.send(
      `UPDATE ${this.#table} SET used = clock_timestamp() WHERE ${SCOPE} = $1 AND id = ANY($2)`,
      [this.scope, ids.filter(isFileId)],
    );
  }

  /**
   * Deletes the files that no record has referred to for `days`, and returns how many. The caller
   * must hold the scope's lock.
   */
  async prune(days: number): Promise<number> {
    // The id is the first property of the stored JSON, so it is cut out as text. `->>` would fail
    // on a file name that contains \u0000.
    const exceptUsed = this.catalogue.tables.flatMap((table) =>
      table.model.fileColumns.map(
        (column) =>
          `EXCEPT SELECT split_part(${table.compared(column)}, '"', 4) FROM ${table.name} WHERE ${SCOPE} = $1`,
      ),
    );
    const deleted = await this.sql.rows(
      `DELETE FROM ${this.#table}
       WHERE ${SCOPE} = $1 AND used <= clock_timestamp() - $2::text::interval
         AND id = ANY(ARRAY(SELECT id FROM ${this.#table} WHERE ${SCOPE} = $1 ${exceptUsed.join(' ')}))
       RETURNING id`,
      [this.scope, `${days.toFixed(9)} days`],
    );
    return deleted.length;
  }
}
