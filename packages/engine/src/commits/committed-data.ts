import type { App } from '../api/app.js';
import { type EntryHeader, entryOf } from '../changes/entry.js';
import { History } from '../collisions/history.js';
import { hasCode } from '../errors/holdfast-error.js';
import { retentionOf } from '../journal/archive.js';
import { Checkpointer } from '../journal/checkpointer.js';
import { encodeEntry, encodeInPieces } from '../journal/entry-codec.js';
import { FullDisk } from '../journal/full-disk.js';
import { type Commit, type Doubt, Journal } from '../journal/journal.js';
import type { Manifest } from '../journal/manifest.js';
import type { Sequences } from '../rules/sequences.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { Heap } from '../sqlite/heap.js';
import { SharedConnection, type WriteSet } from '../sqlite/shared-connection.js';
import { SlowQueries } from '../sqlite/slow-queries.js';
import type { SealedStore } from '../store/sealed-store.js';
import { CallOutcomes } from './call-outcomes.js';
import { type CommitObserver, Observers } from './observers.js';
import { Snapshots } from './snapshots.js';
import type { Opened } from './opened.js';
import { Receipts } from './receipts.js';
import type { Replica } from './replica.js';

export interface DataEvents {
  stored(commits: readonly Commit[]): void;
  /** Another engine has claimed the store. This one can never write again. */
  superseded(error: unknown): void;
  /** All data was replaced, as commit `seq`. */
  restored(seq: number): void;
  rekeyed(): void;
}

/**
 * Commits transactions in SQLite, passes them to the journal, and undoes those that the journal
 * cannot store.
 */
export class CommittedData {
  readonly model: SchemaModel;
  readonly heap: Heap;
  readonly shared: SharedConnection;
  readonly journal: Journal;
  readonly checkpointer: Checkpointer;
  readonly sequences: Sequences;
  readonly receipts: Receipts;
  readonly slowQueries: SlowQueries;
  readonly observers = new Observers();
  /** The connections that have bus listeners. */
  readonly listening = new Set<unknown>();

  readonly store: SealedStore;
  readonly history: History;
  readonly events: DataEvents;
  readonly snapshots: Snapshots;
  replica: Replica | undefined;
  readonly #fullDisk: FullDisk;
  readonly #outcomes = new CallOutcomes();

  constructor(app: App, opened: Opened, events: DataEvents) {
    this.model = opened.model;
    this.heap = opened.heap;
    this.shared = new SharedConnection(opened.tables);
    this.sequences = opened.defaults.sequences;
    this.receipts = new Receipts(opened.state.receipts);
    this.slowQueries = new SlowQueries(app.slowQueries);
    this.store = opened.store;
    this.events = events;
    this.journal = new Journal(opened.store, opened.state.seq, {
      store: (group) => this.#fullDisk.store(group),
      stored: (commits) => this.#stored(commits),
      lost: (commits, error, doubt) => this.#lost(commits, error, doubt),
      fellBehind: (error) => this.#fellBehind(error),
    });
    this.snapshots = new Snapshots(this);
    this.checkpointer = new Checkpointer(
      opened.store,
      this.journal,
      opened,
      retentionOf(app.history),
      this.snapshots,
    );
    this.#fullDisk = new FullDisk(this.checkpointer);
    this.snapshots.reclaim();
    const settledManifest = (): Promise<Manifest> =>
      this.checkpointer.exclusively(async (it) => it);
    this.history = new History(
      { model: this.model, store: this.store, journal: this.journal, settledManifest },
      retentionOf(app.history),
    );
  }

  /** While it is set, nothing may be committed. */
  get commitsPaused(): Promise<unknown> | undefined {
    return this.checkpointer.lock.commitsPaused;
  }

  /** Commits in memory at once, where others see it. The promise says when it is durable. */
  commit(
    by: CommitObserver,
    writes: WriteSet,
    origin: Omit<EntryHeader, 'seq' | 'time' | 'sequences'>,
    extras: Pick<Commit, 'files' | 'messages'>,
  ): Promise<void> {
    const changes = writes.changes.slice();
    const seq = this.journal.lastSeq + 1;
    const entry = entryOf(
      { seq, time: Date.now(), ...origin, sequences: this.sequences.unsaved() },
      changes,
    );
    const bytes = this.store.hasOlderFormat ? encodeEntry(entry) : encodeInPieces(entry);
    this.shared.commit(writes);

    this.sequences.markSaved();
    this.history.note(entry, bytes.length);
    if (entry.receipt) this.receipts.add(entry.receipt);
    this.observers.outdate(changes, by);
    const syncWrite = this.replica?.record(by, entry, changes, extras.files?.put);
    return this.journal.append({ by, entry, bytes, changes, syncWrite, ...extras });
  }

  /** Removes the history, and all else that is left of deleted and overwritten values, from the store. */
  eraseDeleted(): Promise<void> {
    this.receipts.dropResults();
    return this.checkpointer.erase();
  }

  async close(): Promise<void> {
    await this.journal.durable()?.catch(() => {});
    await this.checkpointer.close();
    this.shared.showCommitted();
    this.shared.connection.close();
  }

  #stored(commits: readonly Commit[]): void {
    this.#outcomes.noteStored(commits);
    this.events.stored(commits);
    this.checkpointer.note(commits);
  }

  /** Undoes the lost commits in memory, before any other context can read again. */
  #lost(commits: readonly Commit[], error: unknown, doubt: Doubt | undefined): void {
    if (doubt) this.#outcomes.noteDoubt(doubt);
    const changes = commits.flatMap((commit) => commit.changes);
    this.shared.writeCommitted(() => this.shared.tables.revert(changes));
    this.sequences.markAllUnsaved();
    this.history.forget();
    for (const { entry } of commits.toReversed())
      if (entry.receipt) this.receipts.withdraw(entry.receipt);
    // The view of the context that made a commit is updated by its own undo.
    for (const commit of commits) this.observers.outdate(commit.changes, commit.by);
    for (const observer of this.observers)
      observer.lose(this.journal.durableSeq, this.#outcomes.errorFor(observer, error));
    if (hasCode(error, 'LEADER_LOST')) this.events.superseded(error);
  }

  /** The store may be ahead of memory, so no context may return what it has read. */
  #fellBehind(error: unknown): void {
    for (const observer of this.observers)
      observer.lose(-1, this.#outcomes.errorFor(observer, error));
    this.events.superseded(error);
  }
}
