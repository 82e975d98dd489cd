import { type ParsedElementInfo, Tokenizer, TokenParser } from '@streamparser/json';
import { isPlainObject } from '../../../engine/src/internal.js';
import type { JsonCell } from '../values/row-source.js';

/** One row of a JSON file. `fields` is absent if it is not an object. */
export interface ScannedObject {
  readonly line: number;
  readonly fields: readonly (readonly [key: string, cell: JsonCell])[] | undefined;
}

class ExactTokenizer extends Tokenizer {
  /** The source text of the latest number, which a double may not hold exactly. */
  digits = '';

  constructor() {
    super();
    // The tokenizer's own decoder mistakes U+FEFF within a string for a BOM, and drops it.
    const { bufferedString } = this as unknown as { bufferedString: { decoder: unknown } };
    bufferedString.decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  }

  protected override parseNumber(digits: string): number {
    this.digits = digits;
    return Number(digits);
  }
}

/** Picks the rows out of JSON text: the elements of one array, or a series of values. */
export class ObjectScanner {
  readonly #tokenizer = new ExactTokenizer();
  readonly #rowDepth: number;
  readonly #onRow: (row: ScannedObject) => void;
  #fields: [string, JsonCell][] = [];
  #line = 1;
  #rowLine: number | undefined;
  #isOpen = false;

  constructor(inArray: boolean, onRow: (row: ScannedObject) => void) {
    this.#rowDepth = inArray ? 1 : 0;
    this.#onRow = onRow;
    const parser = new TokenParser({ separator: inArray ? undefined : '' });
    parser.onValue = (element) => this.#take(element);
    this.#tokenizer.onToken = (token) => {
      const isWithinArray = this.#isOpen && token.value !== ',';
      if (!inArray || isWithinArray) this.#rowLine ??= this.#line;
      this.#isOpen = true;
      parser.write(token);
    };
  }

  /** Whether a value has begun that has not ended. */
  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Takes text that is all on one line. Throws if it is not JSON. */
  write(text: string, line: number): void {
    this.#line = line;
    this.#tokenizer.write(text);
  }

  #take({ value, key, parent, stack }: ParsedElementInfo): void {
    if (stack.length === 0) this.#isOpen = false;
    if (stack.length === this.#rowDepth + 1) {
      const digits = typeof value === 'number' ? this.#tokenizer.digits : undefined;
      this.#fields.push([String(key), { value, digits }]);
    } else if (stack.length === this.#rowDepth) {
      const fields = isPlainObject(value) ? this.#fields : undefined;
      this.#onRow({ line: this.#rowLine ?? this.#line, fields });
      this.#fields = [];
      this.#rowLine = undefined;
      // The parser would otherwise build up the whole array.
      if (Array.isArray(parent)) parent.length = 0;
    }
  }
}
