import type { Footprint } from './footprint.js';

/** Finds the footprints that overlap a given one, without scanning all footprints. */
export class FootprintIndex {
  /**
   * For each item, the names of the footprints that write it, in the order in which they were
   * added.
   */
  readonly #writers = new Map<string, string[]>();
  readonly #readers = new Map<string, Set<string>>();

  get isEmpty(): boolean {
    return this.#writers.size === 0;
  }

  add(name: string, { writes, reads }: Footprint): void {
    for (const item of writes) {
      const writers = this.#writers.get(item);
      if (writers) writers.push(name);
      else this.#writers.set(item, [name]);
    }
    for (const item of reads)
      this.#readers.set(item, (this.#readers.get(item) ?? new Set<string>()).add(name));
  }

  delete(name: string, { writes, reads }: Footprint): void {
    for (const item of writes) {
      const writers = this.#writers.get(item)!;
      // Writers are removed from the front when the hub applies them, and from the back when they
      // are undone.
      if (writers[0] === name) writers.shift();
      else writers.splice(writers.lastIndexOf(name), 1);
      if (writers.length === 0) this.#writers.delete(item);
    }
    for (const item of reads) {
      const readers = this.#readers.get(item)!;
      readers.delete(name);
      if (readers.size === 0) this.#readers.delete(item);
    }
  }

  /**
   * Each writer of an item depends on the one before it, so only the `first` or the `last` writer
   * is returned.
   */
  overlapping({ writes, reads }: Footprint, writer: 'first' | 'last'): string[] {
    const found = new Set<string>();
    for (const item of [...writes, ...reads]) {
      const name = this.#writers.get(item)?.at(writer === 'first' ? 0 : -1);
      if (name !== undefined) found.add(name);
    }
    for (const item of writes) for (const name of this.#readers.get(item) ?? []) found.add(name);
    return [...found];
  }
}
