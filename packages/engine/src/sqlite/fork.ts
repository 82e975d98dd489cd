import type { Change } from '../changes/change.js';
import { CHUNK_SIZE, type Image } from './chunked-file.js';
import type { Connection } from './connection.js';
import { SqlTables } from './sql-tables.js';

/** About what a fork's connection, statements and cache of pages take. */
const FORK_BYTES = 2 * 1024 * 1024;

/**
 * A private view of the database for one transaction: a connection of its own on a snapshot of the
 * file, with a SQLite transaction that is never committed. Nothing that it holds can reach the
 * file, or any other context.
 */
export class Fork {
  readonly tables: SqlTables;
  readonly image: Image;
  /** How many changes other transactions have committed since the snapshot. */
  followed = 0;
  /** Those of them that it has yet to apply. */
  #missed: Change[] = [];

  /** `source` must have no transaction open. */
  constructor(source: Connection) {
    this.image = source.snapshot();
    this.tables = new SqlTables(source.fork(this.image));
    this.tables.connection.begin();
  }

  follow(committed: readonly Change[]): void {
    for (const change of committed) this.#missed.push(change);
    this.followed += committed.length;
  }

  /**
   * Applies the commits that it has missed on top of its owner's changes. Locks keep the two on
   * different rows and keys, so their order does not matter.
   */
  catchUp(): void {
    if (this.#missed.length === 0) return;
    for (const change of this.#missed) this.tables.apply(change);
    this.#missed = [];
  }

  close(): void {
    this.tables.connection.close();
  }
}

/** The memory that these forks take beyond one copy of the file. Snapshots share most of their chunks. */
export function memoryOf(forks: readonly Fork[]): number {
  const chunks = new Set(forks.flatMap(({ image }) => image));
  const oneCopy = Math.max(0, ...forks.map(({ image }) => image.length));
  return (chunks.size - oneCopy) * CHUNK_SIZE + forks.length * FORK_BYTES;
}
