import { MAX_DECIMAL_DIGITS } from './value-codecs.js';
import type { Collation, Stored } from './value-type.js';

/** Folds case in any script. Converting to both cases makes ß, ẞ and SS equal. */
function fold(text: string): string {
  // oxlint-disable-next-line no-control-regex
  if (/^[\0-\x7f]*$/.test(text)) return text.toLowerCase();
  return text.toLowerCase().toUpperCase().toLowerCase().replaceAll('ς', 'σ').normalize('NFC');
}

/** Turkish and Azerbaijani pair I with ı, and İ with i. */
function foldTurkish(text: string): string {
  const dotted = text.normalize('NFC').replace(/İ|i\u0307/g, 'i');
  return dotted.split(/[Iı]/).map(fold).join('ı');
}

/** Folds, and drops the marks that a language writes in one case only. */
const foldWithout =
  (marks: RegExp) =>
  (text: string): string =>
    fold(text).normalize('NFD').replace(marks, '').normalize('NFC');

/** Text that sorts as the decimal does, and is the same for 1.5 and 1.50. */
function decimalKey(decimal: string): string {
  const negative = decimal.startsWith('-') && /[1-9]/.test(decimal);
  const [whole = '', fraction = ''] = decimal.replace(/^[+-]?0*(?=\d)/, '').split('.');
  const digits = `${MAX_DECIMAL_DIGITS + whole.length}${whole}${fraction.replace(/0+$/, '')}`;
  if (!negative) return `p${digits}`;
  // Complemented digits reverse the order. The last character puts -1.5 after -1.55.
  return `n${digits.replace(/\d/g, (digit) => String(9 - Number(digit)))}~`;
}

/**
 * Indexes hold the results of these functions, so they are part of the storage format. That is why
 * the rules of languages are written out here, and not left to the browser's `toLocaleLowerCase`.
 */
export const collations: Record<Collation, (text: string) => string> = {
  fold,
  fold_tr: foldTurkish,
  // Greek capitals have no accents.
  fold_el: foldWithout(/(?<=\p{Script=Greek})\p{M}+/gu),
  // A small i or j keeps its dot under an accent in Lithuanian.
  fold_lt: foldWithout(/(?<=[ij]\u0328?)\u0307/gu),
  decimal_key: decimalKey,
};

/** The value by which a stored one is compared. */
export function collate(collation: Collation | undefined, stored: Stored): Stored {
  if (!collation || stored === null || stored instanceof Uint8Array) return stored;
  // SQL text may give a number, as in decimal_key(price) > decimal_key(10).
  return collations[collation](String(stored));
}
