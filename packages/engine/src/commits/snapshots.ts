import type { Receipt } from '../changes/entry.js';
import type { History } from '../collisions/history.js';
import type { Checkpointer, Snapshot, SnapshotSource } from '../journal/checkpointer.js';
import type { Journal } from '../journal/journal.js';
import type { Sequences } from '../rules/sequences.js';
import type { SchemaModel } from '../schema/schema-model.js';
import { CHUNK_SIZE, type Image } from '../sqlite/chunked-file.js';
import { Connection } from '../sqlite/connection.js';
import { removeResidue } from '../sqlite/file-format.js';
import type { Heap } from '../sqlite/heap.js';
import type { SharedConnection } from '../sqlite/shared-connection.js';
import type { Receipts } from './receipts.js';

/** The share of the file that must be unused before it is compacted. */
const LEAST_FREE_SHARE = 1 / 4;
/**
 * Compacting blocks the thread and holds up commits, so it is done unasked only for this much data.
 * A larger file keeps its free pages, which take no room in the store.
 */
const MOST_COMPACTED = 32 * 1024 * 1024;

interface Data {
  readonly model: SchemaModel;
  readonly heap: Heap;
  readonly shared: SharedConnection;
  readonly journal: Journal;
  readonly checkpointer: Checkpointer;
  readonly sequences: Sequences;
  readonly receipts: Receipts;
  readonly history: History;
}

/** Copies of the committed data, for checkpoints and backups. Open transactions are not in them. */
export class Snapshots implements SnapshotSource {
  readonly #data: Data;

  constructor(data: Data) {
    this.#data = data;
  }

  get heap(): Heap {
    return this.#data.heap;
  }

  isWorthCompacting(): boolean {
    const { size, freeSize } = this.#committed();
    const leastFree = Math.max(CHUNK_SIZE, size * LEAST_FREE_SHARE);
    return freeSize >= leastFree && size - freeSize <= MOST_COMPACTED;
  }

  snapshot(residueSince?: number): Snapshot {
    const { model, journal, sequences, receipts, checkpointer } = this.#data;
    const connection = this.#committed();
    if (residueSince !== undefined) removeResidue(connection, model.layout, residueSince);
    return {
      image: connection.snapshot(),
      state: {
        seq: journal.lastSeq,
        layout: model.layout,
        sequences: sequences.values,
        receipts: receipts.current(),
        upgrades: checkpointer.manifest.upgrades,
      },
    };
  }

  compacted(residueSince?: number): Snapshot {
    return this.#ofCopy(residueSince, (copy) => copy.compacted());
  }

  /** A snapshot without residue that leaves the open database as it is. */
  cleaned(residueSince: number | undefined): Snapshot {
    return this.#ofCopy(residueSince, (copy) => copy.snapshot());
  }

  load(image: Image): void {
    this.#committed().load(image);
  }

  reclaim(): void {
    this.#data.shared.connection.reclaim();
  }

  stillNeeded(receipts: readonly Receipt[]): Receipt[] {
    return this.#data.receipts.stillNeeded(receipts);
  }

  historyDropped(): void {
    this.#data.history.forget();
  }

  #committed(): Connection {
    this.#data.shared.showCommitted();
    return this.#data.shared.connection;
  }

  #ofCopy(residueSince: number | undefined, imageOf: (copy: Connection) => Image): Snapshot {
    const { image, state } = this.snapshot();
    const copy = new Connection(this.heap, image);
    try {
      if (residueSince !== undefined) removeResidue(copy, state.layout, residueSince);
      return { image: imageOf(copy), state };
    } finally {
      copy.close();
    }
  }
}
