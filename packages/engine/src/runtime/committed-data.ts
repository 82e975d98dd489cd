import type { App } from '../api/app.js';
import { hasCode } from '../errors/holdfast-error.js';
import type { Change } from '../journal/change.js';
import { Checkpointer, type Snapshot } from '../journal/checkpointer.js';
import { decodeSegment, encodeEntry } from '../journal/entry-codec.js';
import { type Entry, entryOf, type EntryHeader } from '../journal/entry.js';
import { type Commit, Journal } from '../journal/journal.js';
import type { SealedStore } from '../journal/sealed-store.js';
import { firstSeqOf, storeKeys } from '../journal/store-keys.js';
import type { Sequences } from '../records/sequences.js';
import { SlowQueries } from '../records/slow-queries.js';
import type { Committed } from '../records/workspace.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { Heap } from '../sqlite/heap.js';
import { SharedConnection, type WriteSet } from '../sqlite/shared-connection.js';
import type { Opened } from './open-data.js';
import { Receipts } from './receipts.js';

/** An open context, as far as other contexts' commits concern it. */
export interface Onlooker {
  /** These rows are no longer what the context may have read. */
  outdate(changes: readonly Change[]): void;
  /** All commits after `durableSeq` are lost. */
  lose(durableSeq: number, error: unknown): void;
}

export interface DataEvents {
  stored(commits: readonly Commit[]): void;
  /** Another engine has claimed the store. This one can never write again. */
  superseded(error: unknown): void;
}

/** The committed state of a database: in SQLite, and on its way to the store. */
export class CommittedData implements Committed {
  readonly model: SchemaModel;
  readonly heap: Heap;
  readonly shared: SharedConnection;
  readonly journal: Journal;
  readonly checkpointer: Checkpointer;
  readonly sequences: Sequences;
  readonly receipts: Receipts;
  readonly slowQueries: SlowQueries;
  readonly onlookers = new Set<Onlooker>();
  /** The connections that have bus listeners. */
  readonly listening = new Set<unknown>();

  readonly #store: SealedStore;
  readonly #events: DataEvents;

  constructor(app: App, opened: Opened, events: DataEvents) {
    this.model = opened.model;
    this.heap = opened.heap;
    this.shared = new SharedConnection(opened.tables);
    this.sequences = opened.defaults.sequences;
    this.receipts = new Receipts(opened.state.receipts);
    this.slowQueries = new SlowQueries(app.slowQueries);
    this.#store = opened.store;
    this.#events = events;
    this.journal = new Journal(opened.store, opened.state.seq, {
      stored: (commits) => this.#stored(commits),
      lost: (commits, error) => this.#lost(commits, error),
    });
    this.checkpointer = new Checkpointer(opened.store, this.journal, opened, () =>
      this.#snapshot(),
    );
  }

  /** Commits in memory at once, where others see it. The promise says when it is durable. */
  commit(
    by: Onlooker,
    writes: WriteSet,
    origin: Omit<EntryHeader, 'seq' | 'time' | 'sequences'>,
    along: Pick<Commit, 'files' | 'messages'>,
  ): Promise<void> {
    const changes = writes.changes.slice();
    const seq = this.journal.lastSeq + 1;
    const entry = entryOf(
      { seq, time: Date.now(), ...origin, sequences: this.sequences.unsaved() },
      changes,
    );
    const bytes = encodeEntry(entry);
    this.shared.commit(writes);

    this.sequences.markSaved();
    if (entry.receipt) this.receipts.add(entry.receipt);
    for (const onlooker of this.onlookers) if (onlooker !== by) onlooker.outdate(changes);
    return this.journal.append({ entry, bytes, changes, ...along });
  }

  /** The stored commits after `seq`, or nothing if a checkpoint has replaced some of them. */
  async entriesAfter(seq: number): Promise<Entry[] | undefined> {
    const last = this.journal.durableSeq;
    if (seq >= last) return seq === last ? [] : undefined;
    try {
      const keys = await this.#store.keys(storeKeys.segments);
      const first = keys.findLastIndex((key) => firstSeqOf(key) <= seq + 1);
      if (first < 0) return undefined;
      const wanted = keys.slice(first).filter((key) => firstSeqOf(key) <= last);
      const segments = await this.#store.read(wanted);
      const entries = segments.flatMap((bytes, at) => [...decodeSegment(wanted[at]!, bytes)]);
      return entries.filter((entry) => entry.seq > seq);
    } catch {
      // A checkpoint got there first, or the store is in trouble. A reload is right either way.
      return undefined;
    }
  }

  async readFile(id: string): Promise<Uint8Array | undefined> {
    // The file may belong to a commit that is visible but still on its way.
    await this.journal.durable()?.catch(() => {});
    return this.#store.readIfThere(storeKeys.file(id));
  }

  async close(): Promise<void> {
    await this.journal.durable()?.catch(() => {});
    await this.checkpointer.close();
    this.shared.vacate();
    this.shared.connection.close();
  }

  #stored(commits: readonly Commit[]): void {
    const sum = (size: (commit: Commit) => number): number =>
      commits.reduce((n, it) => n + size(it), 0);
    this.#events.stored(commits);
    this.checkpointer.note(
      sum(({ changes }) => changes.length),
      sum(({ bytes }) => bytes.length),
    );
  }

  /** Memory returns to what is stored, before anyone else can look. */
  #lost(commits: readonly Commit[], error: unknown): void {
    const changes = commits.flatMap((commit) => commit.changes);
    this.shared.direct(() => this.shared.tables.revert(changes));
    this.sequences.markAllUnsaved();
    for (const { entry } of commits.toReversed())
      if (entry.receipt) this.receipts.withdraw(entry.receipt);
    for (const onlooker of this.onlookers) {
      onlooker.outdate(changes);
      onlooker.lose(this.journal.durableSeq, error);
    }
    if (hasCode(error, 'LEADER_LOST')) this.#events.superseded(error);
  }

  #snapshot(): Snapshot {
    this.shared.vacate();
    return {
      image: this.shared.connection.export(),
      state: {
        seq: this.journal.lastSeq,
        layout: this.model.layout,
        sequences: this.sequences.values,
        receipts: this.receipts.current(),
      },
    };
  }
}
