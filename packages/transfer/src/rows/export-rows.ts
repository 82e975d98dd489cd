import type { TableDescription } from '../../../engine/src/index.js';
import type { ColumnDescription } from '../../../engine/src/internal.js';
import type { ExportOptions } from '../options/options.js';
import { throwIfStopped } from '../options/stop-signal.js';
import { namedColumn, transferableColumns } from './flat-table.js';
import { type AnyDatabase, type Fields, inTransaction } from './untyped-transaction.js';

const ROWS_PER_PAGE = 2000;

/** How a file is put together. */
export interface FileFormat {
  readonly mediaType: string;
  readonly start: string;
  readonly end: string;
  /** The text of a record, given its position from 0. */
  row(record: Fields, position: number): string;
}

export function exportedColumns(
  table: TableDescription,
  names: readonly string[] | undefined,
): ColumnDescription[] {
  return names
    ? [...new Set(names)].map((it) => namedColumn(table, it))
    : transferableColumns(table);
}

/** A record lacks the columns of other subtypes. They are exported as null. */
export function fieldOf(record: Fields, name: string): unknown {
  return Object.hasOwn(record, name) ? record[name] : null;
}

/** Writes a table in order of key, page by page. A share lock makes the pages one snapshot. */
export function exportRows(
  db: AnyDatabase,
  { name, key }: TableDescription,
  format: FileFormat,
  options: Pick<ExportOptions, 'signal' | 'onProgress'> & { readonly where?: object },
): Promise<Blob> {
  const { where: filter = {}, signal, onProgress } = options;
  return inTransaction(db, { label: `export ${name}`, signal, keep: false }, async (tx) => {
    await tx.lockTable(name, 'share');
    const totalRows = onProgress ? await tx.count(name, { where: filter, lock: 'none' }) : 0;
    // Each page becomes a Blob, which a browser can keep outside the JavaScript heap.
    const parts: BlobPart[] = [format.start];
    let rows = 0;
    let rest = { where: filter, offset: 0, lock: 'none' };
    do {
      const page = await tx.list(name, { ...rest, limit: ROWS_PER_PAGE });
      parts.push(new Blob([page.map((record) => format.row(record, rows++)).join('')]));
      onProgress?.({ rows, totalRows });
      throwIfStopped(signal);
      // A find trigger can hide a whole page, so an empty one is not yet the end.
      const last = page.at(-1);
      rest = last
        ? { ...rest, where: { and: [filter, after(key, last)] }, offset: 0 }
        : { ...rest, offset: rest.offset + ROWS_PER_PAGE };
    } while ((await tx.count(name, { ...rest, limit: 1 })) > 0);
    return new Blob([...parts, format.end], { type: format.mediaType });
  });
}

/** A filter for the records that follow one in order of key. */
function after([name, ...others]: readonly string[], record: Fields): object {
  const greater = { [name!]: { gt: record[name!] } };
  if (others.length === 0) return greater;
  return { and: [{ [name!]: { gte: record[name!] } }, { or: [greater, after(others, record)] }] };
}
