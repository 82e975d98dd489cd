import type { FileContent } from './sql-js.js';
import { wipeGaps } from './unused-bytes.js';

/** A multiple of every page size, so that no read or write of SQLite spans two chunks. */
export const CHUNK_SIZE = 256 * 1024;

/**
 * A snapshot of a SQLite file, in chunks. They do not change until `reclaim` is called. Only the
 * last may be short.
 */
export type Image = readonly Uint8Array[];

export const sizeOf = (image: Image): number =>
  image.reduce((size, { length }) => size + length, 0);

export function imageOf(file: Uint8Array): Image {
  const length = Math.ceil(file.length / CHUNK_SIZE);
  return Array.from({ length }, (_, at) => file.subarray(at * CHUNK_SIZE, (at + 1) * CHUNK_SIZE));
}

/**
 * The content of a database file, in chunks that are copied on write. Opening uses the stored
 * chunks as they are. A snapshot copies nothing, and a chunk that has changed since the last one is
 * a different object. sql.js's `export()` would copy the whole file and block the thread meanwhile.
 */
export class ChunkedFile implements FileContent {
  /** Counts writes. It stops once the file has shrunk, because sql.js then keeps the content itself. */
  writes = 0;

  readonly #chunks: Uint8Array[];
  /** The chunks that no image has, and that may therefore be changed in place. */
  readonly #writable = new Set<number>();
  /** Whether anybody may still be reading an image. */
  #isImageInUse = true;

  constructor(image: Image) {
    this.#chunks = [...image];
  }

  read(start: number, end: number): Uint8Array {
    const index = Math.floor(start / CHUNK_SIZE);
    if (end > (index + 1) * CHUNK_SIZE) return this.#readFromStart(end);
    const chunk = this.#chunks[index] ?? new Uint8Array(end - index * CHUNK_SIZE);
    return chunk.subarray(start - index * CHUNK_SIZE, end - index * CHUNK_SIZE);
  }

  write(bytes: Uint8Array, start: number): void {
    const index = Math.floor(start / CHUNK_SIZE);
    if (!this.#writable.has(index)) {
      const chunk = this.#chunks[index];
      if (!this.#isImageInUse && chunk?.length === CHUNK_SIZE) {
        // A new view of the same bytes tells the next image that the chunk has changed.
        this.#chunks[index] = chunk.subarray();
      } else {
        this.#chunks[index] = new Uint8Array(CHUNK_SIZE);
        this.#chunks[index].set(chunk ?? []);
      }
      this.#writable.add(index);
    }
    this.#chunks[index]!.set(bytes, start - index * CHUNK_SIZE);
    this.writes += 1;
  }

  /** No image is being read any more, so a write need not copy its chunk. */
  reclaim(): void {
    this.#isImageInUse = false;
  }

  /** The file as it is now, with nothing left in the gaps of the pages that have changed. */
  snapshot(size: number): Image {
    for (const index of this.#writable)
      wipeGaps(this, index * CHUNK_SIZE, Math.min(size, (index + 1) * CHUNK_SIZE));
    this.#isImageInUse = true;
    this.#writable.clear();
    return Array.from({ length: Math.ceil(size / CHUNK_SIZE) }, (_, index) => {
      const chunk = this.#chunks[index] ?? new Uint8Array(CHUNK_SIZE);
      const wanted = Math.min(CHUNK_SIZE, size - index * CHUNK_SIZE);
      if (chunk.length === wanted) return chunk;
      const fitted = new Uint8Array(wanted);
      fitted.set(chunk.subarray(0, wanted));
      this.#chunks[index] = fitted;
      return fitted;
    });
  }

  /**
   * Joins the chunks. sql.js asks for this only when the file shrinks and it takes over the
   * content.
   */
  #readFromStart(size: number): Uint8Array {
    const file = new Uint8Array(size);
    this.snapshot(size).forEach((chunk, index) => file.set(chunk, index * CHUNK_SIZE));
    return file;
  }
}
