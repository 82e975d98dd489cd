import { HoldfastError, type Schema } from '../../../engine/src/index.js';
import {
  copy,
  type CopyRules,
  isPlainObject,
  localArguments,
  notADatabase,
  readOptions,
  show,
} from '../../../engine/src/internal.js';
import { DELIMITERS } from './options.js';
import { millisecondsBy } from './sqlite-time.js';

type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

const OPTION_VALUE: CopyRules = { getters: 'state', keeps: 'builtIns' };

const oneOf = (values: readonly unknown[]): Rule => [
  `one of ${values.map(show).join(', ')}`,
  (value) => values.includes(value),
];
const flag = oneOf([true, false]);
const whole: Rule = ['a whole number from 0', (it) => Number.isInteger(it) && Number(it) >= 0];
const names: Rule = ['an array of column names', (it) => Array.isArray(it) && it.length > 0];

/** An option means the same in every function that takes it. */
const rules = {
  columnMapping: ['an object such as { Orders: { Text: "title" } }', isPlainObject],
  columns: names,
  dateOrder: oneOf(['dmy', 'mdy', 'ymd']),
  decimalSeparator: oneOf(['.', ',']),
  delimiter: oneOf(DELIMITERS),
  dryRun: flag,
  encoding: ['a name such as "utf-8"', (it) => typeof it === 'string'],
  files: flag,
  firstYear: whole,
  headerLine: whole,
  lines: flag,
  mapping: ['an object such as { "Part no.": "sku" }', isPlainObject],
  numericDates: oneOf(Object.keys(millisecondsBy)),
  onProgress: ['a function', (it) => typeof it === 'function'],
  signal: ['an AbortSignal', (it) => it instanceof AbortSignal],
  skipBadRows: flag,
  tableMapping: ['an object such as { Orders: "job" }', isPlainObject],
  timeZone: ['a name such as "UTC" or "Europe/Berlin"', isTimeZone],
  updateBy: names,
  where: ['a filter', isPlainObject],
} satisfies Record<string, Rule>;

/**
 * Secrets have no rule here, because the error message would show their value. `secretOf` checks
 * them.
 */
type OptionName = keyof typeof rules | 'passphrase' | 'key';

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

/**
 * Checks the options and returns a copy, because the app may change its object during a long
 * transfer.
 */
export function readTransferOptions<Options extends object>(
  call: string,
  given: Options,
  known: readonly OptionName[],
  db?: { readonly schema: Schema },
): Options {
  const options = readOptions(given, known, 'MISUSE', `${call}()`) as Record<string, unknown>;
  for (const [option, value] of Object.entries(options)) {
    if (value === undefined || !(option in rules)) continue;
    const what = `The option ${option} of ${call}()`;
    if (option === 'where') options.where = localArguments(schemaOf(db!)).query(value, what);
    else if (option !== 'signal') options[option] = copy(value, what, OPTION_VALUE, 'MISUSE');
    const [expected, accepts] = rules[option as keyof typeof rules];
    if (accepts(options[option])) continue;
    const message = `In ${call}(), ${option} must be ${expected}, not ${show(value)}.`;
    throw new HoldfastError('MISUSE', message, { option });
  }
  return options as Options;
}

export function schemaOf(db: { readonly schema: Schema }): Schema {
  if (db?.schema) return db.schema;
  throw notADatabase();
}

function isTimeZone(timeZone: unknown): boolean {
  try {
    return typeof timeZone === 'string' && Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}
