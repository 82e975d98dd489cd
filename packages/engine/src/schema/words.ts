import { collations } from './collations.js';
import type { TableLayout } from './layout.js';

const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
/**
 * Only Latin and Greek marks are accents. In other scripts a mark changes the letter or is a vowel.
 */
const ACCENTS = /(?<=[\p{Script=Latin}\p{Script=Greek}])\p{M}+/gu;

/**
 * The Latin letters that Unicode does not decompose: ligatures, and those with a stroke or a hook.
 */
// prettier-ignore
const VARIANTS = {
  a: 'ⱥ', b: 'ƀƃɓꞗ', c: 'ƈȼꞓꞔ', d: 'đðƌɖɗ', e: 'ɇ', f: 'ƒꞙ', g: 'ǥɠꞡ', h: 'ħɦⱨ', i: 'ɨ', j: 'ɉʝ',
  k: 'ƙⱪꝁꝃꝅꞣ', l: 'łŀƚɫɬⱡꝉ', m: 'ɱ', n: 'ƞɲꞑꞥ', o: 'øɵꝋꝍ', p: 'ƥꝑꝓꝕ', q: 'ɋꝗꝙ', r: 'ɍɽꞧ', s: 'ȿʂꞩ',
  t: 'ŧƭʈⱦ', u: 'ʉꞹ', v: 'ʋꝟ', w: 'ⱳ', y: 'ƴɏỿ', z: 'ƶȥɀⱬ',
  ae: 'æ', oe: 'œ', ij: 'ĳ', dz: 'ǆǳ', lj: 'ǉ', nj: 'ǌ',
};
const plainLetters = new Map(
  Object.entries(VARIANTS).flatMap(([plain, all]) => Array.from(all, (it) => [it, plain] as const)),
);
const VARIANT = new RegExp(`[${[...plainLetters.keys()].join('')}]`, 'gu');

/** A character of a script that puts no spaces between words, with its marks. */
const UNSPACED =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}ーｰ\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]\p{M}*/gu;
/** Separates words in an index by character, so that a phrase cannot match across two words. */
const WORD_BREAK = ' ¦ ';

/**
 * Splits a table's text into words, for both the index and the query. SQLite's tokenizer is not
 * enough: it joins newer emoji to a word and cuts Indic words at each vowel. The index holds the
 * result, so these rules are part of the storage format.
 */
export class Words {
  /**
   * Text without spaces is indexed by character, because word segmentation differs between
   * browsers.
   */
  readonly #byCharacter: boolean;

  constructor({ columns, search }: TableLayout) {
    this.#byCharacter = columns.some(({ name, type }) => type.locale && search.includes(name));
  }

  /** The words of a text, without case or accents. A word with spaces in it is a phrase of characters. */
  of(text: string): string[] {
    const plain = collations
      .fold(text)
      .normalize('NFD')
      .replace(ACCENTS, '')
      .replace(VARIANT, (letter) => plainLetters.get(letter)!)
      .normalize('NFC');
    const words = plain.match(WORD) ?? [];
    if (!this.#byCharacter) return words;
    return words.map((word) => word.replace(UNSPACED, ' $& ').replaceAll('  ', ' ').trim());
  }

  /** What the index holds for a record's texts. */
  indexed(texts: readonly unknown[]): string {
    return this.of(texts.join(' ')).join(this.#byCharacter ? WORD_BREAK : ' ');
  }
}
