import type { ValueType } from '../base/any-database.js';
import { texts } from '../base/texts.js';
import type { Formats } from './formats.js';
import { isNumeric } from './show-value.js';

/** Takes the place of a field's value when its text cannot be parsed. */
export class InvalidInput {
  constructor(
    readonly problem: string,
    readonly text = '',
  ) {}
}

/** A value as the text of its input. */
export function inputText(value: unknown, type: ValueType, formats: Formats): string {
  if (value === null || value === undefined) return '';
  if (value instanceof InvalidInput) return value.text;
  if (type.kind === 'json') return JSON.stringify(value, undefined, 2);
  if (value instanceof Date) return localTime(value);
  const scalar = value as string | number | bigint;
  return isNumeric(type) ? formats.plainNumber(scalar) : String(scalar);
}

/**
 * Parses the text of an input. Returns `null` if it is empty, and an `InvalidInput` if it is
 * invalid.
 */
export function readValue(text: string, type: ValueType, formats: Formats): unknown {
  if (type.kind === 'text') return text === '' ? null : text;
  if (type.kind === 'enum') return type.values?.includes(text) ? text : null;
  if (text.trim() === '') return null;
  switch (type.kind) {
    case 'integer':
    case 'bigint':
      return readWhole(formats.readNumber(text), type);
    case 'decimal':
      return readDecimal(formats.readNumber(text), type);
    case 'real':
      return readReal(text, formats);
    case 'boolean':
      return text === 'true';
    case 'datetime':
      return Number.isNaN(Date.parse(text))
        ? new InvalidInput(texts.fieldNotADate)
        : new Date(text);
    case 'json':
      return readJson(text);
    default:
      return text;
  }
}

function readWhole(digits: string | undefined, { kind }: ValueType): unknown {
  if (digits === undefined || digits.includes('.'))
    return new InvalidInput(texts.fieldNotAWholeNumber);
  const whole = BigInt(digits);
  if (kind === 'bigint' && BigInt.asIntN(64, whole) === whole) return whole;
  return Number.isSafeInteger(Number(whole))
    ? Number(whole)
    : new InvalidInput(texts.fieldOutOfRange);
}

function readDecimal(digits: string | undefined, { scale }: ValueType): unknown {
  if (digits === undefined) return new InvalidInput(texts.fieldNotANumber);
  if (scale === undefined) return digits;
  const [whole, fraction = ''] = digits.split('.');
  if (/[1-9]/.test(fraction.slice(scale)))
    return new InvalidInput(texts.fieldTooManyDecimals(scale));
  return scale === 0 ? whole : `${whole}.${fraction.slice(0, scale).padEnd(scale, '0')}`;
}

function readReal(text: string, formats: Formats): unknown {
  const [, mantissa, exponent = ''] = /^(.*?)(e[+-]?\d+)?$/is.exec(text.trim())!;
  const digits = formats.readNumber(mantissa!);
  if (digits === undefined) return new InvalidInput(texts.fieldNotANumber);
  const real = Number(digits + exponent);
  return Number.isFinite(real) ? real : new InvalidInput(texts.fieldOutOfRange);
}

function readJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return new InvalidInput(texts.fieldNotJson);
  }
}

/** As a `datetime-local` input takes it, with seconds only where there are some. */
function localTime(time: Date): string {
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return shifted.toISOString().replace(/(:00)?\.000Z$|Z$/, '');
}
