import { HoldfastError } from '../../errors/holdfast-error.js';
import { checkOptions } from '../../errors/known-options.js';
import { isPlainObject } from '../../errors/plain-object.js';
import { choices, show } from '../../errors/wording.js';
import type { ColumnDescription, TableDescription } from '../../schema/describe-table.js';
import type { Delimiter } from './options.js';

/** In order of preference. */
export const DELIMITERS: readonly Delimiter[] = [',', ';', '\t', '|'];

type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

const oneOf = (values: readonly unknown[]): Rule => [
  `one of ${values.map(show).join(', ')}`,
  (value) => values.includes(value),
];
const flag = oneOf([true, false]);
const whole: Rule = ['a whole number from 0', (it) => Number.isInteger(it) && Number(it) >= 0];
const names: Rule = ['an array of column names', (it) => Array.isArray(it) && it.length > 0];

const rules = {
  columns: names,
  dateOrder: oneOf(['dmy', 'mdy', 'ymd']),
  decimalSeparator: oneOf(['.', ',']),
  delimiter: oneOf(DELIMITERS),
  dryRun: flag,
  encoding: ['a name such as "utf-8"', (it) => typeof it === 'string'],
  firstYear: whole,
  headerLine: whole,
  lines: flag,
  mapping: ['an object such as { "Part no.": "sku" }', isPlainObject],
  onProgress: ['a function', (it) => typeof it === 'function'],
  signal: ['an AbortSignal', (it) => it instanceof AbortSignal],
  skipBadRows: flag,
  timeZone: ['a name such as "UTC" or "Europe/Berlin"', isTimeZone],
  updateBy: names,
  where: ['a filter', isPlainObject],
} satisfies Record<string, Rule>;

type OptionName = keyof typeof rules;

export const EXPORT_OPTIONS: readonly OptionName[] = ['columns', 'where', 'signal', 'onProgress'];
export const IMPORT_OPTIONS: readonly OptionName[] = [
  'encoding',
  'mapping',
  'decimalSeparator',
  'dateOrder',
  'firstYear',
  'timeZone',
  'updateBy',
  'skipBadRows',
  'dryRun',
  'signal',
  'onProgress',
];

export function checkTransferOptions(
  call: string,
  options: object,
  known: readonly OptionName[],
): void {
  checkOptions(options, known, 'MISUSE', `${call}()`);
  for (const [option, value] of Object.entries(options)) {
    const [expected, accepts] = rules[option as OptionName];
    if (value === undefined || accepts(value)) continue;
    const message = `In ${call}(), ${option} must be ${expected}, not ${show(value)}.`;
    throw new HoldfastError('MISUSE', message, { option });
  }
}

/** The column that an option names. */
export function namedColumn(table: TableDescription, field: string): ColumnDescription {
  const column = table.columns.find(({ name }) => name === field);
  if (column && column.type.kind !== 'file') return column;
  const details = { table: table.name, field };
  if (column) {
    const message = `${table.name}.${field} holds files, which CSV and JSON do not carry. Use backup().`;
    throw new HoldfastError('MISUSE', message, details);
  }
  const known = choices(carriedColumns(table).map(({ name }) => name));
  const message = `${table.name} has no column ${show(field)}. ${known}`;
  throw new HoldfastError('UNKNOWN_COLUMN', message, details);
}

/** The columns that CSV and JSON can hold. */
export function carriedColumns(table: TableDescription): ColumnDescription[] {
  return table.columns.filter(({ type }) => type.kind !== 'file');
}

function isTimeZone(timeZone: unknown): boolean {
  try {
    return typeof timeZone === 'string' && Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}
