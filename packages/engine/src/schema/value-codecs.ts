import { isPlainObject } from '../errors/plain-object.js';
import { exactJson } from './json-text.js';
import type { Stored, ValueKind, ValueType } from './value-type.js';

/** Converts between the values of a type and their stored form. The column handles null. */
export interface ValueCodec {
  /** Completes "must be …". */
  readonly expected: string;
  /** The stored form, or `undefined` for a value that is not of the type. */
  readonly encode: (value: unknown) => Stored | undefined;
  /** Absent where the stored form is the value. */
  readonly decode?: (stored: Stored) => unknown;
}

export const MAX_DECIMAL_DIGITS = 100;
const DECIMAL = /^([+-]?)0*(\d{1,100})(?:\.(\d{1,100}))?$/;
const DATE = /^\d{4}-\d\d-\d\d$/;
const ISO_LENGTH = '2000-01-01T00:00:00.000Z'.length;

const parseJson = (stored: Stored): unknown => JSON.parse(stored as string);

const codecs: Record<ValueKind, (type: ValueType) => ValueCodec> = {
  text: () => ({
    expected: 'a string with no lone surrogate',
    encode: (value) => (typeof value === 'string' && value.isWellFormed() ? value : undefined),
  }),
  integer: () => ({
    expected: 'a whole number within ±(2^53 - 1)',
    // Adding 0 turns -0, which whole numbers do not have, into 0.
    encode: (value) => (Number.isSafeInteger(value) ? (value as number) + 0 : undefined),
  }),
  bigint: () => ({
    expected: 'a bigint of at most 64 bits',
    encode: (value) => {
      if (typeof value !== 'bigint' || BigInt.asIntN(64, value) !== value) return undefined;
      return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    },
    decode: (stored) => BigInt(stored as number | bigint | string),
  }),
  real: () => ({
    expected: 'a finite number',
    encode: (value) => (Number.isFinite(value) ? (value as number) : undefined),
  }),
  decimal: ({ scale }) => ({
    expected: `a decimal in a string, such as "12.5"${
      scale === undefined ? '' : `, with at most ${scale} digits after the point`
    }`,
    encode: (value) => encodeDecimal(value, scale),
  }),
  boolean: () => ({
    expected: 'true or false',
    encode: (value) => (typeof value === 'boolean' ? Number(value) : undefined),
    decode: (stored) => (stored === 1 || stored === 0 ? stored === 1 : stored),
  }),
  date: () => ({
    expected: 'a calendar day in a string, such as "2026-12-31"',
    encode: (value) =>
      typeof value === 'string' && DATE.test(value) && new Date(value).toJSON()?.startsWith(value)
        ? value
        : undefined,
  }),
  datetime: () => ({
    expected: 'a valid Date in the years 0 to 9999',
    encode: (value) => {
      const text = value instanceof Date ? value.toJSON() : undefined;
      return text?.length === ISO_LENGTH ? text : undefined;
    },
    decode: (stored) => new Date(stored as string),
  }),
  enum: ({ values = [] }) => ({
    expected: `one of ${values.map((value) => JSON.stringify(value)).join(', ')}`,
    encode: (value) => (values.includes(value as string) ? (value as string) : undefined),
  }),
  json: () => ({
    expected: 'JSON data: plain objects, arrays, strings, finite numbers, booleans and null',
    encode: (value) => exactJson(value),
    decode: parseJson,
  }),
  array: arrayCodec,
  bytes: () => ({
    expected: 'a Uint8Array',
    encode: (value) => (value instanceof Uint8Array ? new Uint8Array(value) : undefined),
    decode: (stored) => (stored as Uint8Array).slice(),
  }),
  file: () => ({
    expected: 'a Blob, a File or the value of another file column',
    encode: (value) => {
      if (!isPlainObject(value)) return undefined;
      const { id, name, type, size } = value;
      const valid = [id, name, type].every((text) => typeof text === 'string');
      return valid && Number.isSafeInteger(size) ? exactJson({ id, name, type, size }) : undefined;
    },
    decode: parseJson,
  }),
};

export function codecOf(type: ValueType): ValueCodec {
  return codecs[type.kind](type);
}

function encodeDecimal(value: unknown, scale: number | undefined): string | undefined {
  const match = typeof value === 'string' ? DECIMAL.exec(value) : null;
  if (!match) return undefined;
  const [, sign, whole = '', given = ''] = match;
  if (scale !== undefined && /[1-9]/.test(given.slice(scale))) return undefined;
  const fraction = scale === undefined ? given : given.slice(0, scale).padEnd(scale, '0');
  const negative = sign === '-' && /[1-9]/.test(whole + fraction);
  return `${negative ? '-' : ''}${whole}${fraction && '.'}${fraction}`;
}

/** An array is the JSON of its elements' stored forms; a bigint past 2^53 goes as a string. */
function arrayCodec({ element, length }: ValueType): ValueCodec {
  const { expected, encode, decode } = codecOf(element as ValueType);
  return {
    expected: `an array${length === undefined ? '' : ` of ${length} elements`}, each ${expected}`,
    encode: (value) => {
      if (!Array.isArray(value) || value.length !== (length ?? value.length)) return undefined;
      const stored = Array.from(value, (part) => encode(part));
      return exactJson(stored.map((part) => (typeof part === 'bigint' ? String(part) : part)));
    },
    decode: (stored) => {
      const parts = parseJson(stored) as Stored[];
      return decode ? parts.map((part) => decode(part)) : parts;
    },
  };
}
