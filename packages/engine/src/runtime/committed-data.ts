import type { App } from '../api/app.js';
import { History } from '../collisions/history.js';
import { hasCode } from '../errors/holdfast-error.js';
import type { Change } from '../journal/change.js';
import { Checkpointer, type Snapshot } from '../journal/checkpointer.js';
import { decodeSegment, encodeEntry } from '../journal/entry-codec.js';
import { type Entry, entryOf, type EntryHeader } from '../journal/entry.js';
import { type Commit, type Doubt, Journal } from '../journal/journal.js';
import type { Manifest } from '../journal/manifest.js';
import type { SealedStore } from '../journal/sealed-store.js';
import { firstSeqOf, storeKeys } from '../journal/store-keys.js';
import { SlowQueries } from '../records/reading/slow-queries.js';
import type { Committed } from '../records/workspace.js';
import type { Sequences } from '../records/writing/sequences.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { Connection } from '../sqlite/connection.js';
import type { Heap } from '../sqlite/heap.js';
import { SharedConnection, type WriteSet } from '../sqlite/shared-connection.js';
import { CallOutcomes } from './call-outcomes.js';
import { type Opened, retentionOf } from './open-data.js';
import type { Replica } from './replica.js';
import { Receipts } from './session/receipts.js';

const MOST_TRIES = 5;

/** An open context, as far as other contexts' commits concern it. */
export interface Onlooker {
  /** These rows are no longer what the context may have read. */
  outdate(changes: readonly Change[]): void;
  /** All commits after `durableSeq` are lost. It is -1 if the data was replaced as a whole. */
  lose(durableSeq: number, error: unknown): void;
}

export interface DataEvents {
  stored(commits: readonly Commit[]): void;
  /** Another engine has claimed the store. This one can never write again. */
  superseded(error: unknown): void;
  /** All data was replaced, as commit `seq`. */
  restored(seq: number): void;
  rekeyed(): void;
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

  readonly store: SealedStore;
  readonly history: History;
  readonly events: DataEvents;
  /** While it is set, nothing may be committed. */
  frozen: Promise<unknown> | undefined;
  replica: Replica | undefined;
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
      stored: (commits) => this.#stored(commits),
      lost: (commits, error, doubt) => this.#lost(commits, error, doubt),
      fellBehind: (error) => this.#fellBehind(error),
    });
    this.checkpointer = new Checkpointer(
      opened.store,
      this.journal,
      opened,
      retentionOf(app),
      this,
    );
    this.reclaim();
    const settledManifest = (): Promise<Manifest> =>
      this.checkpointer.exclusively(async (it) => it);
    this.history = new History(
      { model: this.model, store: this.store, journal: this.journal, settledManifest },
      retentionOf(app),
    );
  }

  /** Commits in memory at once, where others see it. The promise says when it is durable. */
  commit(
    by: Onlooker,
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
    const bytes = encodeEntry(entry);
    this.shared.commit(writes);

    this.sequences.markSaved();
    this.history.note(entry, bytes.length);
    if (entry.receipt) this.receipts.add(entry.receipt);
    for (const onlooker of this.onlookers) if (onlooker !== by) onlooker.outdate(changes);
    const along = this.replica?.record(by, entry, changes, extras.files?.put);
    return this.journal.append({ by, entry, bytes, changes, along, ...extras });
  }

  /** The stored commits after `seq`, or nothing if a checkpoint has replaced some of them. */
  async entriesAfter(seq: number): Promise<Entry[] | undefined> {
    const last = this.journal.durableSeq;
    if (seq >= last) return seq === last ? [] : undefined;
    try {
      const keys = await this.store.keys(storeKeys.segments);
      const first = keys.findLastIndex((key) => firstSeqOf(key) <= seq + 1);
      if (first < 0) return undefined;
      const wanted = keys.slice(first).filter((key) => firstSeqOf(key) <= last);
      const segments = await this.store.read(wanted);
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
    return (await this.store.readIfThere(storeKeys.file(id))) ?? this.replica?.fetchFile(id);
  }

  /** Runs a long read of the store. It starts again if a commit took away something that it counted on. */
  async steadily<Value>(read: (manifest: Manifest) => Promise<Value>): Promise<Value> {
    for (let tries = 1; ; tries++) {
      let disturbed = false;
      const onlooker = { outdate: () => (disturbed = true), lose: () => {} };
      this.onlookers.add(onlooker);
      try {
        return await this.checkpointer.exclusively(read);
      } catch (thrown) {
        if (!disturbed || tries === MOST_TRIES || hasCode(thrown, 'STOPPED')) throw thrown;
      } finally {
        this.onlookers.delete(onlooker);
      }
    }
  }

  /** Runs `work` once all commits are durable, and lets no other be made meanwhile. */
  async withoutCommits(work: () => Promise<void>): Promise<void> {
    const working = Promise.resolve(this.journal.durable()).then(work, work);
    this.frozen = working.catch(() => {}).then(() => (this.frozen = undefined));
    await this.frozen;
    return working;
  }

  /** The store holds `source` now, as commit `seq`. All contexts but `by` end with the error. */
  become(source: Connection, seq: number, by: Onlooker, error: unknown): void {
    this.shared.vacate();
    this.shared.connection.copyFrom(source);
    this.journal.skipTo(seq);
    this.history.forget();
    for (const onlooker of this.onlookers) if (onlooker !== by) onlooker.lose(-1, error);
    this.events.restored(seq);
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
    this.#outcomes.noteStored(commits);
    this.events.stored(commits);
    this.checkpointer.note(
      sum(({ changes }) => changes.length),
      sum(({ bytes }) => bytes.length),
    );
  }

  /** Memory returns to what is stored, before anyone else can look. */
  #lost(commits: readonly Commit[], error: unknown, doubt: Doubt | undefined): void {
    if (doubt) this.#outcomes.noteDoubt(doubt);
    const changes = commits.flatMap((commit) => commit.changes);
    this.shared.direct(() => this.shared.tables.revert(changes));
    this.sequences.markAllUnsaved();
    this.history.forget();
    for (const { entry } of commits.toReversed())
      if (entry.receipt) this.receipts.withdraw(entry.receipt);
    for (const onlooker of this.onlookers) {
      for (const commit of commits) onlooker.outdate(commit.changes);
      onlooker.lose(this.journal.durableSeq, this.#outcomes.errorFor(onlooker, error));
    }
    if (hasCode(error, 'LEADER_LOST')) this.events.superseded(error);
  }

  /** Whatever a context has read may be out of date, so none may answer from it. */
  #fellBehind(error: unknown): void {
    for (const onlooker of this.onlookers)
      onlooker.lose(-1, this.#outcomes.errorFor(onlooker, error));
    this.events.superseded(error);
  }

  reclaim(): void {
    this.shared.connection.reclaim();
  }

  snapshot(): Snapshot {
    this.shared.vacate();
    return {
      image: this.shared.connection.snapshot(),
      state: {
        seq: this.journal.lastSeq,
        layout: this.model.layout,
        sequences: this.sequences.values,
        receipts: this.receipts.current(),
        upgrades: this.checkpointer.manifest.upgrades,
      },
    };
  }
}
