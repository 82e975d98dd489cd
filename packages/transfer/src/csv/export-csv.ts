import type { App, Database, TableName } from '../../../engine/src/index.js';
import { type ColumnDescription, exactJson, isNested } from '../../../engine/src/internal.js';
import type { CsvExportOptions, DecimalSeparator } from '../options/options.js';
import { EXPORT_OPTIONS, readTransferOptions } from '../options/read-options.js';
import { exportedColumns, exportRows, fieldOf } from '../rows/export-rows.js';
import { storedTable } from '../rows/flat-table.js';
import { jsonForm } from '../values/json-form.js';
import { blankIsText } from '../values/read-cell.js';
import { numberReaders } from '../values/read-text.js';
import { FormulaGuard } from './formula-guard.js';

const NEEDS_QUOTES = /[",;|\t\r\n]|^\s|\s$/;

/** A table as CSV in UTF-8. No cell can run as a formula, and `importCsv` gives the same values. */
export async function exportCsv<A extends App, T extends TableName<A['schema']>>(
  db: Database<A>,
  table: T,
  options: CsvExportOptions<A['schema'], NoInfer<T>> = {},
): Promise<Blob> {
  options = readTransferOptions(
    'exportCsv',
    options,
    [...EXPORT_OPTIONS, 'delimiter', 'decimalSeparator'],
    db,
  );
  const description = storedTable(db, table);
  const columns = exportedColumns(description, options.columns);
  // A file with one column contains no delimiter, so an import assumes commas.
  const delimiter = columns.length > 1 ? (options.delimiter ?? ',') : ',';
  const guard = new FormulaGuard(delimiter);
  const cellOf = (text: string): string => quoted(guard.add(text));

  const writers = columns.map((column): ((value: unknown) => string) => {
    if (column.type.kind in numberReaders) {
      const write = numberWriter(column, options.decimalSeparator ?? '.', delimiter === ',');
      return (value) => (delimiter === ',' ? quoted(write(value)) : write(value));
    }
    // An import skips rows that are entirely blank, so empty text in the first column is never
    // written as a blank cell.
    const staysBlank = column !== columns[0] && blankIsText(description, column);
    return (value) => (value === '' && staysBlank ? '' : cellOf(textOf(column, value)));
  });

  const format = {
    mediaType: 'text/csv;charset=utf-8',
    // Without the BOM, Excel reads UTF-8 as the local code page.
    start: `\ufeff${columns.map(({ name }) => cellOf(name)).join(delimiter)}\r\n`,
    end: '',
    row: (record: Record<string, unknown>): string => {
      const cells = columns.map(({ name }, at) =>
        fieldOf(record, name) === null ? '' : writers[at]!(record[name]),
      );
      return `${cells.join(delimiter)}\r\n`;
    },
  };
  return exportRows(db, description, format, options);
}

function quoted(text: string): string {
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function textOf({ type }: ColumnDescription, value: unknown): string {
  return isNested(type) ? exactJson(jsonForm(value))! : String(jsonForm(value));
}

/**
 * Numbers need no formula guard, because a spreadsheet reads a leading minus as part of the number.
 */
function numberWriter(
  { type }: ColumnDescription,
  separator: DecimalSeparator,
  prefersPoint: boolean,
): (value: unknown) => string {
  const isConventional = prefersPoint && separator === '.';
  const keepsZeros = type.kind === 'decimal' && type.scale === undefined;
  return (value) => {
    let text = Object.is(value, -0) ? '-0' : String(value);
    // An import could read 1.234 as 1234. An extra zero shows that the separator is a decimal one.
    if (!isConventional && /^-?[1-9]\d{0,2}\.\d{3}(?!\d)/.test(text)) {
      text = keepsZeros ? text.replace(/\d/, '0$&') : text.replace(/\.\d{3}/, '$&0');
    }
    return text.replace('.', separator);
  };
}
