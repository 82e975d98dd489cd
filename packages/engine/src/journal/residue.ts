import type { Entry } from '../changes/entry.js';
import type { Layout } from '../schema/layout.js';
import type { Manifest } from './manifest.js';

/** Whether a commit removes words from a search index, where they stay until it is rewritten. */
export function leavesResidue({ tables, changes }: Entry, layout: Layout): boolean {
  return tables.some(({ name, columns }, number) => {
    const { search } = layout.tables.find((table) => table.name === name)!;
    return (
      search.length > 0 &&
      changes.some(
        (change) =>
          change[1] === number &&
          (change[0] === 'set'
            ? change[3].some((at) => search.includes(columns[at]!))
            : change[0] === 'delete'),
      )
    );
  });
}

/** Whether the file may hold something of a commit that the history has dropped. */
export function hasExpiredResidue({ residueSince, history, seq }: Manifest): boolean {
  if (residueSince === undefined) return false;
  let next = residueSince;
  for (const { first, last } of history) if (first <= next && next <= last) next = last + 1;
  return next <= seq;
}

/** Keeps track of the commits that have left residue in the open database. */
export class Residue {
  #since: number | undefined;
  #latest: number;

  constructor(since: number | undefined, lastSeq: number) {
    this.#since = since;
    this.#latest = lastSeq;
  }

  /** The first such commit, if it is no later than `seq`. */
  asOf(seq: number): number | undefined {
    return this.#since !== undefined && this.#since <= seq ? this.#since : undefined;
  }

  add(seq: number): void {
    this.#since = Math.min(seq, this.#since ?? seq);
    this.#latest = Math.max(seq, this.#latest);
  }

  /** The residue of all commits up to `seq` has been removed. */
  clear(seq: number): void {
    this.#since = this.#since !== undefined && this.#latest > seq ? seq + 1 : undefined;
  }
}
