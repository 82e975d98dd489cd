import {
  codecOf,
  type Stored,
  type ValueKind,
  type ValueType,
} from '../../../engine/src/internal.js';
import { instantOf, type NumericDates } from '../options/sqlite-time.js';
import { parseJson } from '../values/json-form.js';

export type SourceValue = NonNullable<Stored>;

/**
 * Converts a value of the file to a column's type. It returns `undefined` if that would change the
 * value's meaning.
 */
export type Converter = (value: SourceValue) => unknown;

type Conversion = (value: SourceValue, type: ValueType, dates: NumericDates | undefined) => unknown;

const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
const utf8 = new TextEncoder();
/** With leading zeros, text is a code and not a number. */
const WHOLE = /^(0|-?[1-9]\d{0,19})$/;
const NUMBER = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i;
const JSON_TOKEN = /\\.|"|-?\d[\d.e+-]*/gi;
const BOOLEANS = new Map([
  ...['1', 'true', 't', 'yes', 'y'].map((word) => [word, true] as const),
  ...['0', 'false', 'f', 'no', 'n'].map((word) => [word, false] as const),
]);

/**
 * A result may have the wrong type or be out of range. `converterTo` checks it with the column's
 * codec.
 */
const conversions: Record<ValueKind, Conversion> = {
  text: textOf,
  enum: textOf,
  integer: (value) => (typeof value === 'string' && WHOLE.test(value) ? Number(value) : value),
  bigint: (value) => {
    if (typeof value === 'string') return WHOLE.test(value) ? BigInt(value) : undefined;
    return Number.isInteger(value) ? BigInt(value as number) : value;
  },
  real: (value) => {
    if (typeof value === 'number' || value instanceof Uint8Array) return value;
    return survivesAsFloat(String(value)) ? Number(value) : undefined;
  },
  decimal: (value) => {
    if (typeof value === 'number') return canonicalDecimal(String(value));
    return typeof value === 'bigint' ? String(value) : value;
  },
  boolean: (value) => BOOLEANS.get(textOf(value)?.toLowerCase() ?? ''),
  date: (value, _, dates) => instantOf(value, dates)?.toJSON()?.replace('T00:00:00.000Z', ''),
  datetime: (value, _, dates) => instantOf(value, dates),
  json: (value) => jsonOf(value),
  array: (value, { element }, dates) => {
    const parts = jsonOf(value);
    if (!Array.isArray(parts)) return undefined;
    return parts.map((part: unknown) => {
      const isScalar = typeof part === 'string' || typeof part === 'number';
      return isScalar ? conversions[element!.kind](part, element!, dates) : part;
    });
  },
  bytes: (value) => (value instanceof Uint8Array ? value : utf8.encode(String(value))),
  file: (value) => (value instanceof Uint8Array ? new Blob([value as BufferSource]) : undefined),
};

/** SQLite lets any column hold any value. This converts those that lose nothing by it. */
export function converterTo(type: ValueType, dates?: NumericDates): Converter {
  const read = conversions[type.kind];
  const { encode } = codecOf(type);
  const skipsCodec = type.kind === 'file' || type.kind === 'bytes';
  return (value) => {
    const result = read(value, type, dates);
    if (result === undefined || result === null) return undefined;
    return skipsCodec || encode(result) !== undefined ? result : undefined;
  };
}

export function utf8Text(bytes: Uint8Array): string | undefined {
  try {
    return strictUtf8.decode(bytes);
  } catch {
    return undefined;
  }
}

function textOf(value: SourceValue): string | undefined {
  return value instanceof Uint8Array ? utf8Text(value) : String(value);
}

/** Writes a number without an exponent or needless zeros, so `1.50e-7` becomes `0.00000015`. */
function canonicalDecimal(number: string): string | undefined {
  const [, sign, whole, fraction = '', exponent = 0] = NUMBER.exec(number) ?? [];
  if (whole === undefined) return undefined;
  const point = whole.length + Number(exponent);
  const digits = '0'.repeat(Math.max(1 - point, 0)) + (whole + fraction).padEnd(point, '0');
  const cut = Math.max(point, 1);
  let end = digits.length;
  while (end > cut && digits[end - 1] === '0') end--;
  const before = digits.slice(0, cut).replace(/^0+(?=\d)/, '');
  return `${sign}${before}${end > cut ? '.' : ''}${digits.slice(cut, end)}`;
}

/** Whether a float prints as the same number again. */
function survivesAsFloat(number: string): boolean {
  const exact = canonicalDecimal(number);
  if (exact === undefined) return false;
  if (Number(exact) === 0) return !/[1-9]/.test(exact);
  return exact === canonicalDecimal(String(Number(number)));
}

/**
 * Parses JSON unless it has a number that `JSON.parse` would silently round, such as a 64-bit id.
 */
function jsonOf(value: SourceValue): unknown {
  const text = textOf(value) ?? '';
  let inString = false;
  for (const [token] of text.matchAll(JSON_TOKEN)) {
    if (token === '"') inString = !inString;
    else if (!inString && !survivesAsFloat(token)) return undefined;
  }
  return parseJson(text);
}
