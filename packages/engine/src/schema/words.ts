import { collations } from './collations.js';

const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
/** In other scripts a mark makes another letter, or is a vowel. */
const ACCENTS = /(?<=[\p{Script=Latin}\p{Script=Greek}])\p{M}+/gu;

/**
 * The words of a text, without case or accents. The search index and a query are both split here,
 * as SQLite's tokenizer joins newer emoji to a word and cuts Indic words at each vowel.
 */
export function wordsOf(text: string): string[] {
  return (
    collations.fold(text).normalize('NFD').replace(ACCENTS, '').normalize('NFC').match(WORD) ?? []
  );
}
