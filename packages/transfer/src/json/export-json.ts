import type { App, Database, TableName } from '../../../engine/src/index.js';
import { exactJson } from '../../../engine/src/internal.js';
import type { JsonExportOptions } from '../options/options.js';
import { EXPORT_OPTIONS, readTransferOptions } from '../options/read-options.js';
import { exportedColumns, exportRows, fieldOf, type FileFormat } from '../rows/export-rows.js';
import { storedTable } from '../rows/flat-table.js';
import type { Fields } from '../rows/untyped-transaction.js';
import { jsonForm } from '../values/json-form.js';

/** A table as a JSON array of objects, or as JSON Lines. `importJson` gives the same values. */
export async function exportJson<A extends App, T extends TableName<A['schema']>>(
  db: Database<A>,
  table: T,
  options: JsonExportOptions<A['schema'], NoInfer<T>> = {},
): Promise<Blob> {
  options = readTransferOptions('exportJson', options, [...EXPORT_OPTIONS, 'lines'], db);
  const description = storedTable(db, table);
  const members = exportedColumns(description, options.columns).map(({ name }) => {
    const start = `${JSON.stringify(name)}:`;
    return (record: Fields): string => start + exactJson(jsonForm(fieldOf(record, name)))!;
  });
  const object = (record: Fields): string => `{${members.map((it) => it(record)).join(',')}}`;

  const format: FileFormat = options.lines
    ? { mediaType: 'application/jsonl', start: '', end: '', row: (it) => `${object(it)}\n` }
    : {
        mediaType: 'application/json',
        start: '[',
        end: '\n]\n',
        row: (it, position) => `${position === 0 ? '' : ','}\n${object(it)}`,
      };
  return exportRows(db, description, format, options);
}
