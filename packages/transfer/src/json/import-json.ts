import type { App, ColumnName, Database, TableName } from '../../../engine/src/index.js';
import type { ImportResult, JsonImportOptions, JsonPreview } from '../options/options.js';
import { IMPORT_OPTIONS, readTransferOptions } from '../options/read-options.js';
import { storedTable } from '../rows/flat-table.js';
import { Headings } from '../rows/headings.js';
import { importRows } from '../rows/import-rows.js';
import { previewRows } from '../rows/preview-rows.js';
import type { FileSource } from '../text/decode-text.js';
import { openWithinLimit } from '../values/import-limits.js';
import { JsonSource } from './json-source.js';

/** Adds a JSON array of objects, or JSON Lines, to a table, by the rules of `importCsv`. */
export async function importJson<A extends App, T extends TableName<A['schema']>>(
  db: Database<A>,
  table: T,
  file: FileSource,
  options: JsonImportOptions<ColumnName<A['schema'], NoInfer<T>>> = {},
): Promise<ImportResult> {
  options = readTransferOptions('importJson', options, IMPORT_OPTIONS);
  const headings = new Headings(storedTable(db, table), options.mapping);
  return importRows(db, new JsonSource(await openWithinLimit(file, options)), headings, options);
}

/** Shows how `importJson` would read a file, given the same arguments. It writes nothing. */
export async function previewJson<A extends App, T extends TableName<A['schema']>>(
  db: Database<A>,
  table: T,
  file: FileSource,
  options: JsonImportOptions<ColumnName<A['schema'], NoInfer<T>>> = {},
): Promise<JsonPreview<ColumnName<A['schema'], T>>> {
  options = readTransferOptions('previewJson', options, IMPORT_OPTIONS);
  const headings = new Headings(storedTable(db, table), options.mapping);
  return previewRows(new JsonSource(await openWithinLimit(file, options)), headings);
}
