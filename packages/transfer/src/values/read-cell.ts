import type { TableDescription } from '../../../engine/src/index.js';
import {
  codecOf,
  type ColumnDescription,
  show,
  type ValueKind,
  type ValueType,
} from '../../../engine/src/internal.js';
import { BadValue } from './bad-value.js';
import type { Conventions } from './conventions.js';
import { parseJson } from './json-form.js';
import { numberReaders, textReader } from './read-text.js';
import type { Cell, JsonCell } from './row-source.js';

/**
 * The words that people write for "no value". They count only if the text is not a valid value of
 * the column.
 */
const NOTHING = /^\s*(?:null|none|\\N|#?n\/?a|[-–—])?\s*$/i;

/**
 * These replace the engine's descriptions of types, which use JavaScript terms that mean nothing in
 * a file.
 */
const EXPECTED: Partial<Record<ValueKind, string>> = {
  text: 'text',
  bigint: 'a whole number of at most 64 bits',
  real: 'a number',
  boolean: 'yes or no',
  date: 'a date such as 2026-12-31',
  datetime: 'a date and time such as 2026-12-31T09:30:00Z',
  json: 'JSON',
  bytes: 'Base64',
};

function expected(type: ValueType): string {
  const { kind, scale, element, length } = type;
  if (element)
    return `a JSON array of ${length ?? 'any number of'} values, each ${expected(element)}`;
  if (kind !== 'decimal') return EXPECTED[kind] ?? codecOf(type).expected;
  return scale === undefined ? 'a number' : `a number with at most ${scale} decimals`;
}

/** Whether a blank CSV cell is empty text, as the column has neither null nor a default. */
export function blankIsText(table: TableDescription, column: ColumnDescription): boolean {
  const identifies = column.reference !== undefined || table.key.includes(column.name);
  return column.type.kind === 'text' && !column.optional && !identifies;
}

/** Reads the cells of a column: each gives a value, `undefined` for the default, or a `BadValue`. */
export function cellReader(
  table: TableDescription,
  column: ColumnDescription,
  conventions: Conventions,
): (cell: Cell) => unknown {
  const { type, nullable, optional } = column;
  const { encode } = codecOf(type);
  const read = valueReader(type, column, conventions);
  const mandatory = new BadValue(`${table.name}.${column.name} is mandatory. Give it a value.`);
  const nothing = nullable ? null : optional ? undefined : mandatory;
  const blank = blankIsText(table, column) ? '' : nothing;

  return (cell) => {
    if (cell === null || cell === undefined) return blank;
    const given = typeof cell === 'string' ? cell : cell.value;
    const value = given === null ? null : read(cell);
    if (value === null) return nothing;
    if (value instanceof BadValue || encode(value) !== undefined) return value;
    if (typeof given === 'string' && (given === '' || nullable) && NOTHING.test(given)) {
      return nothing;
    }
    const shown = typeof cell !== 'string' && cell.digits ? cell.digits.slice(0, 60) : show(given);
    return new BadValue(`${shown} is not ${expected(type)}.`);
  };
}

function valueReader(
  type: ValueType,
  column: ColumnDescription,
  conventions: Conventions,
): (cell: string | JsonCell) => unknown {
  if (type.kind === 'json')
    return (cell) => (typeof cell === 'string' ? parseJson(cell) : cell.value);
  if (type.element) return arrayReader(type.element, column, conventions);
  const readText = textReader(type, column, conventions);
  const readDigits = numberReaders[type.kind] ?? readText;
  return (cell) => {
    if (typeof cell === 'string') return readText(cell);
    if (cell.digits !== undefined) return readDigits(cell.digits);
    return typeof cell.value === 'string' ? readText(cell.value) : cell.value;
  };
}

function arrayReader(
  element: ValueType,
  column: ColumnDescription,
  conventions: Conventions,
): (cell: string | JsonCell) => unknown {
  const read = valueReader(element, column, conventions);
  const isNumeric = element.kind in numberReaders;
  const readPart = (value: unknown): unknown => {
    // Within JSON a point is a decimal point, whatever the rest of the file uses.
    if (typeof value === 'string' && isNumeric && /^-?\d+(?:\.\d+)?$/.test(value)) {
      return read({ value, digits: value });
    }
    if (typeof value !== 'number' || element.kind === 'real') return read({ value });
    if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return read({ value, digits: String(value) });
    return new BadValue(`${value} may have been rounded. Put its digits in quotes.`);
  };
  return (cell) => {
    const given = typeof cell === 'string' ? cell : cell.value;
    const array = typeof given === 'string' ? parseJson(given) : given;
    if (!Array.isArray(array)) return undefined;
    const parts = array.map(readPart);
    return parts.find((part) => part instanceof BadValue) ?? parts;
  };
}
