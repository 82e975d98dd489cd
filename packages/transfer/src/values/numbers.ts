import type { DecimalSeparator } from '../options/options.js';

/** No column holds more digits, and matching far longer text could overflow the stack. */
const LONGEST = 500;

/** Digits in groups of three, or in India's groups of two, and then a fraction and an exponent. */
const pattern = (group: string, decimal: string): RegExp =>
  new RegExp(
    String.raw`^(\d*|[1-9]\d{0,2}([${group}'’\s])(?:\d{3}\2)*\d{3}|[1-9]\d?(?:,\d\d)+,\d{3}(?!,))` +
      String.raw`(?:[${decimal}](\d*))?(e[+-]?\d{1,3})?$`,
    'i',
  );

/** The commonest form, with a point that cannot be for thousands. */
const PLAIN_FRACTION = /^-?\d+\.(?:\d\d?|\d{4,})$/;

const PATTERNS = [
  ['.', pattern(',', '.')],
  [',', pattern('.', ',')],
] as const;

/** What a text means under each decimal separator that it fits, in the form `-1234.5` or `1.5e3`. */
export function numberReadings(text: string): Map<DecimalSeparator, string> {
  const readings = new Map<DecimalSeparator, string>();
  if (text.length > LONGEST) return readings;
  if (PLAIN_FRACTION.test(text)) return readings.set('.', text);
  const { sign, digits } = unsigned(text.replace(/[＋-９]/g, (wide) => wide.normalize('NFKC')));
  for (const [separator, expression] of PATTERNS) {
    const [, whole = '', , fraction = '', exponent = ''] = expression.exec(digits) ?? [];
    if ((!whole && !fraction) || whole.includes(separator)) continue;
    const plain = `${whole.replace(/\D/g, '') || '0'}${fraction && '.'}${fraction}`;
    readings.set(separator, sign + plain + exponent.toLowerCase());
  }
  return readings;
}

/**
 * Removes a currency symbol and the sign. A negative number may be written as `-12`, `12-` or
 * `(12)`.
 */
function unsigned(text: string): { sign: string; digits: string } {
  const bare = text.replace(/^([-−+(]?)[$€£¥₹]\s?|\s?[$€£¥₹](\)?)$/, '$1$2');
  const negative = /^[-−–]\s?(.*)$|^(.*)-$|^\((.*)\)$/.exec(bare);
  if (!negative) return { sign: '', digits: bare.replace(/^\+/, '') };
  return { sign: '-', digits: negative[1] ?? negative[2] ?? negative[3]! };
}

/**
 * Writes a number without its exponent, and without rounding. `padded` says whether zeros had to be
 * added at its end.
 */
export function withoutExponent(number: string): { plain: string; padded: boolean } {
  const match = /^(-?)(\d+)\.?(\d*)e([+-]?\d{1,3})$/i.exec(number);
  if (!match) return { plain: number, padded: false };
  const [, sign = '', whole = '', fraction = '', exponent] = match;
  const digits = whole + fraction;
  const point = whole.length + Number(exponent);
  const padded = point > digits.length;
  if (point <= 0) return { plain: `${sign}0.${'0'.repeat(-point)}${digits}`, padded };
  if (point >= digits.length) return { plain: sign + digits.padEnd(point, '0'), padded };
  return { plain: `${sign}${digits.slice(0, point)}.${digits.slice(point)}`, padded };
}

/** The digits of a number that has no fraction, or one of zeros only. */
export function wholePart(plain: string): string | undefined {
  return /^(-?\d+)(?:\.0*)?$/.exec(plain)?.[1];
}
