import type { App } from '../../api/app.js';
import type { Database } from '../../api/database.js';
import type { TableName } from '../../schema/inference.js';
import { exactJson } from '../../schema/json-text.js';
import { checkTransferOptions, EXPORT_OPTIONS } from '../rows/check-options.js';
import { exportedColumns, exportRows, fieldOf, type FileFormat } from '../rows/export-rows.js';
import type { JsonExportOptions } from '../rows/options.js';
import { type Fields, storedTable } from '../rows/untyped-table.js';
import { jsonForm } from '../values/json-form.js';

/** A table as a JSON array of objects, or as JSON Lines. `importJson` gives the same values. */
export async function exportJson<A extends App, T extends TableName<A['schema']>>(
  db: Database<A>,
  table: T,
  options: JsonExportOptions<A['schema'], NoInfer<T>> = {},
): Promise<Blob> {
  checkTransferOptions('exportJson', options, [...EXPORT_OPTIONS, 'lines']);
  const description = storedTable(db, table);
  const names = exportedColumns(description, options.columns).map(({ name }) => name);
  const object = (record: Fields): string =>
    `{${names.map((name) => `"${name}":${exactJson(jsonForm(fieldOf(record, name)))}`).join(',')}}`;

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
