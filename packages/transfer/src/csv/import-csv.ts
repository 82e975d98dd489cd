import type { App, ColumnName, Database, TableName } from '../../../engine/src/index.js';
import type { CsvImportOptions, CsvPreview, ImportResult } from '../options/options.js';
import { IMPORT_OPTIONS, readTransferOptions } from '../options/read-options.js';
import { storedTable } from '../rows/flat-table.js';
import { Headings } from '../rows/headings.js';
import { importRows } from '../rows/import-rows.js';
import { previewRows } from '../rows/preview-rows.js';
import type { FileSource } from '../text/decode-text.js';
import { CsvSource } from './csv-source.js';
import { checkTitles } from './find-header.js';

const OPTIONS = [...IMPORT_OPTIONS, 'delimiter', 'headerLine'] as const;

/** Adds the rows of a CSV file to a table, in one transaction. A bad row undoes it, by default. */
export async function importCsv<A extends App, T extends TableName<A['schema']>>(
  db: Database<A>,
  table: T,
  file: FileSource,
  options: CsvImportOptions<ColumnName<A['schema'], NoInfer<T>>> = {},
): Promise<ImportResult> {
  options = readTransferOptions('importCsv', options, OPTIONS);
  const headings = new Headings(storedTable(db, table), options.mapping);
  const source = await CsvSource.open(file, headings, options);
  if (options.headerLine === undefined) checkTitles(source.header);
  return importRows(db, source, headings, options);
}

/** Shows how `importCsv` would read a file, given the same arguments. It writes nothing. */
export async function previewCsv<A extends App, T extends TableName<A['schema']>>(
  db: Database<A>,
  table: T,
  file: FileSource,
  options: CsvImportOptions<ColumnName<A['schema'], NoInfer<T>>> = {},
): Promise<CsvPreview<ColumnName<A['schema'], T>>> {
  options = readTransferOptions('previewCsv', options, OPTIONS);
  const headings = new Headings(storedTable(db, table), options.mapping);
  const source = await CsvSource.open(file, headings, options);
  const { delimiter, headerLine } = source;
  return { ...(await previewRows(source, headings)), delimiter, headerLine };
}
