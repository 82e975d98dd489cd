/**
 * Browsers limit an element's height to between 17 and 33 million pixels, and lose precision well
 * below that.
 */
const MAX_CONTENT_HEIGHT = 8_000_000;
const OVERSCAN = 6;

/**
 * Maps a scroll position to rows of one height. A list that would be too tall is given less height,
 * and then each pixel of scrolling passes more than a pixel of rows.
 */
export class Viewport {
  /** The height of the element that holds the rows. */
  readonly contentHeight: number;
  readonly #count: number;
  readonly #rowHeight: number;
  readonly #height: number;
  readonly #scrollTop: number;
  readonly #scale: number;

  constructor(count: number, rowHeight: number, height: number, scrollTop: number) {
    const full = count * rowHeight;
    this.contentHeight = Math.min(full, MAX_CONTENT_HEIGHT);
    this.#count = count;
    this.#rowHeight = rowHeight;
    this.#height = height;
    this.#scrollTop = Math.max(0, Math.min(scrollTop, this.contentHeight - height));
    this.#scale = full > MAX_CONTENT_HEIGHT ? (full - height) / (MAX_CONTENT_HEIGHT - height) : 1;
  }

  /** The rows to render, from `first` up to but not including `end`. */
  get first(): number {
    return Math.max(0, Math.floor(this.#top / this.#rowHeight) - OVERSCAN);
  }

  get end(): number {
    const last = Math.ceil((this.#top + this.#height) / this.#rowHeight);
    return Math.min(this.#count, last + OVERSCAN);
  }

  get rowsPerPage(): number {
    return Math.max(1, Math.floor(this.#height / this.#rowHeight));
  }

  /** Where a row goes in the element that holds the rows. */
  offsetOf(row: number): number {
    return row * this.#rowHeight - this.#top + this.#scrollTop;
  }

  /** The nearest scroll position at which all of a row is in view. */
  scrollTopFor(row: number): number {
    const top = row * this.#rowHeight;
    const lowest = Math.ceil((top + this.#rowHeight - this.#height) / this.#scale);
    return Math.min(Math.max(this.#scrollTop, lowest), Math.floor(top / this.#scale));
  }

  get #top(): number {
    return this.#scrollTop * this.#scale;
  }
}
