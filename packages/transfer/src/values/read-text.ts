import {
  type ColumnLayout,
  fromBase64,
  show,
  type ValueKind,
  type ValueType,
} from '../../../engine/src/internal.js';
import { BadValue } from './bad-value.js';
import type { Conventions } from './conventions.js';
import { splitMoment } from './dates.js';
import { wholePart, withoutExponent } from './numbers.js';

const YES =
  'true t yes y on 1 x ✓ ✔ ja j wahr oui vrai sí si sì verdadero vero waar sim verdadeiro';
const NO = 'false f no n off 0 nein falsch non faux falso nee onwaar não nao';
const BOOLEANS = new Map([
  ...YES.split(' ').map((word) => [word, true] as const),
  ...NO.split(' ').map((word) => [word, false] as const),
]);

/** Gives a value, a `BadValue` that explains itself, or `undefined` for text of the wrong kind. */
type Read = (text: string) => unknown;

/** How each numeric type takes a number in the form `-1234.5` or `1.5e3`. */
export const numberReaders: Partial<Record<ValueKind, Read>> = {
  real: Number,
  decimal: (number) => withoutExponent(number).plain,
  integer: (number) => whole(number, Number),
  bigint: (number) => whole(number, BigInt),
};

function whole(number: string, convert: Read): unknown {
  const digits = wholePart(withoutExponent(number).plain);
  return digits === undefined ? undefined : convert(digits);
}

/** Reads a simple type from text as people write it. */
export function textReader(type: ValueType, column: ColumnLayout, conventions: Conventions): Read {
  const readNumber = numberReaders[type.kind];
  if (readNumber) {
    return (text) => {
      const number = conventions.number(column, text.trim());
      if (typeof number !== 'string') return number;
      if (type.kind === 'real' || !withoutExponent(number).padded) return readNumber(number);
      return new BadValue(`${show(text)} may have been rounded. Write all its digits.`);
    };
  }
  switch (type.kind) {
    case 'boolean':
      return (text) => BOOLEANS.get(text.trim().toLowerCase());
    case 'date':
      return (text) => {
        const { day, time = 0 } = splitMoment(text.trim());
        if (time === 0) return conventions.day(column, day);
        return new BadValue(`${show(text)} has a time of day, which the column cannot hold.`);
      };
    case 'datetime':
      return (text) => conventions.instant(column, text.trim());
    case 'enum':
      return enumReader(type.values ?? []);
    case 'bytes':
      return fromBase64;
    default:
      return (text) => text;
  }
}

function enumReader(values: readonly string[]): Read {
  const plain = (text: string): string =>
    text
      .normalize()
      .toLowerCase()
      .replace(/(?<=\p{L})[_-](?=\p{L})|\s/gu, '');
  return (text) => {
    if (values.includes(text)) return text;
    const [match, another] = values.filter((value) => plain(value) === plain(text));
    return another === undefined ? match : undefined;
  };
}
