import type { Key } from '../../schema/layout.js';

/** Rows that a loop or a cursor has read ahead. It reads a row again once that has been dropped. */
export interface RowCache {
  drop(table: unknown, key: Key): void;
  dropAll(): void;
}

/** Each write has to tell every cache, so a context that leaves many cursors open keeps only these. */
const MAX_CACHES = 16;

/** The caches of one context, from the one that was filled longest ago to the latest. */
export class RowCaches {
  readonly #caches = new Set<RowCache>();

  /** To be called whenever a cache is filled. */
  add(cache: RowCache): void {
    this.#caches.delete(cache);
    this.#caches.add(cache);
    if (this.#caches.size <= MAX_CACHES) return;
    const [oldest] = this.#caches;
    this.#caches.delete(oldest!);
    oldest!.dropAll();
  }

  delete(cache: RowCache): void {
    this.#caches.delete(cache);
  }

  /** A row has changed in the context's view, whichever context changed it. */
  changed(table: unknown, key: Key): void {
    if (this.#caches.size > 0) for (const cache of this.#caches) cache.drop(table, key);
  }
}
