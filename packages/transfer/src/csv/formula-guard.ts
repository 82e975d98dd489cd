import { type Delimiter, DELIMITERS } from '../options/options.js';

/** What starts a formula, after anything that a spreadsheet might skip. */
const FORMULA = String.raw`(?:[^\S\t\r\n]|["\0])*[=+\-@＝＋－＠]`;

/**
 * Puts an apostrophe wherever a spreadsheet could see a formula begin, and takes it off again.
 * Text that has apostrophes there already gets one more, so the two are exact inverses. Empty text
 * becomes a lone apostrophe, which tells it from null.
 */
export class FormulaGuard {
  readonly #unsafe: RegExp;
  readonly #guarded: RegExp;

  constructor(delimiter: Delimiter) {
    // A spreadsheet that expects another delimiter ignores the quotes, and starts a new cell after
    // any of these characters.
    const breaks = `[${DELIMITERS.filter((other) => other !== delimiter).join('')}\r\n]`;
    const places = (mark: string): RegExp =>
      new RegExp(
        String.raw`^${mark}(?='*(?:$|[\t\r\n]|${FORMULA}))|(?<=${breaks})${mark}(?='*${FORMULA})`,
        'g',
      );
    this.#unsafe = places('');
    this.#guarded = places("'");
  }

  add(text: string): string {
    return text.replace(this.#unsafe, "'");
  }

  remove(text: string): string {
    return text.includes("'") ? text.replace(this.#guarded, '') : text;
  }
}
