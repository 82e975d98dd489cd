import type { Entry } from '../changes/entry.js';
import type { HoldfastError } from '../errors/holdfast-error.js';
import { oldestKept, readPacks, type Retention } from '../journal/archive.js';
import { decodeSegment } from '../journal/entry-codec.js';
import type { Journal } from '../journal/journal.js';
import type { Manifest } from '../journal/manifest.js';
import { readSegments } from '../journal/segments.js';
import { identityOf, type Key } from '../schema/layout.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { TableModel } from '../schema/table-model.js';
import type { SealedStore } from '../store/sealed-store.js';
import { editsOf } from './edits.js';
import { endsOf, pairKeyOf } from './pairs.js';
import type { PastChange } from './theirs.js';

/** The retained changes of one record or pair. */
interface RecordHistory {
  readonly seqs: number[];
  latest: PastChange;
  /** The latest create or delete, which is a change to every field. */
  createOrDelete: PastChange | undefined;
  fields: Map<string, PastChange> | undefined;
}

/** The retained commits, in memory and indexed by record and field. */
export class HistoryIndex {
  /** Why a part of the history could not be read, if so. Its commits count as not kept. */
  damage: HoldfastError | undefined;
  /** By sequence number, oldest first. */
  readonly #entries = new Map<number, { readonly entry: Entry; readonly bytes: number }>();
  readonly #byIdentity = new Map<string, RecordHistory>();
  #bytes = 0;
  #lastSeq = 0;
  /** Every commit after this one is here. */
  #completeAfter = 0;

  constructor(
    readonly model: SchemaModel,
    readonly retention: Retention,
  ) {}

  /**
   * Notes that the commits up to `seq` exist. Those that were not added are a gap in the history.
   */
  skipTo(seq: number): void {
    if (seq > this.#lastSeq) this.#completeAfter = this.#lastSeq = seq;
  }

  add(entry: Entry, bytes: number): void {
    const { seq, time, user } = entry;
    this.skipTo(entry.isPartial || bytes > this.retention.bytes ? seq : seq - 1);
    if (seq <= this.#lastSeq) return;
    this.#lastSeq = seq;
    this.#bytes += bytes;
    this.#entries.set(seq, { entry, bytes });
    for (const [identity, edit] of this.#editsByIdentity(entry)) {
      const past = { seq, time, user, edit };
      const history = this.#byIdentity.get(identity) ?? {
        seqs: [],
        latest: past,
        createOrDelete: undefined,
        fields: undefined,
      };
      this.#byIdentity.set(identity, history);
      if (history.seqs.at(-1) !== seq) history.seqs.push(seq);
      history.latest = past;
      if (edit.op === 'set') {
        for (const field in edit.values) (history.fields ??= new Map()).set(field, past);
      } else {
        history.createOrDelete = past;
        history.fields = undefined;
      }
    }
    this.prune();
  }

  prune(): void {
    const { transactions, bytes: room } = this.retention;
    for (const [seq, { entry, bytes }] of this.#entries) {
      if (
        seq > this.#lastSeq - transactions &&
        this.#bytes <= room &&
        entry.time > oldestKept(this.retention)
      )
        return;
      this.#entries.delete(seq);
      this.#bytes -= bytes;
      this.#completeAfter = Math.max(this.#completeAfter, seq);
      for (const [identity] of this.#editsByIdentity(entry)) {
        const seqs = this.#byIdentity.get(identity)?.seqs;
        if (seqs?.[0] === seq) seqs.shift();
        if (seqs?.length === 0) this.#byIdentity.delete(identity);
      }
    }
  }

  entry(seq: number): Entry | undefined {
    return this.#entries.get(seq)?.entry;
  }

  /** The commits that changed a record, or all; oldest first. */
  seqs(record?: { table: TableModel; key: Key }): readonly number[] {
    if (!record) return [...this.#entries.keys()];
    return this.#byIdentity.get(identityOf(record.table, record.key))?.seqs ?? [];
  }

  latest(table: TableModel, key: Key, field?: string): PastChange | undefined {
    const history = this.#byIdentity.get(identityOf(table, key));
    return field === undefined
      ? history?.latest
      : (history?.fields?.get(field) ?? history?.createOrDelete);
  }

  hasAllAfter(seq: number): boolean {
    return seq >= this.#completeAfter && seq <= this.#lastSeq;
  }

  *#editsByIdentity(entry: Entry): Generator<[string, PastChange['edit']]> {
    for (const edit of editsOf(this.model, entry)) {
      const { table, op } = edit;
      yield [identityOf(table, edit.key!), edit];
      const ends = op === 'set' ? undefined : endsOf(table);
      if (ends)
        yield [identityOf(table, pairKeyOf(ends, op === 'create' ? edit.values : edit.base)), edit];
    }
  }
}

export interface HistorySource {
  readonly model: SchemaModel;
  readonly store: SealedStore;
  readonly journal: Journal;
  /** The current manifest, once no checkpoint is under way. */
  settledManifest(): Promise<Manifest>;
}

/** Loads the history when it is first needed, and keeps it current from then on. */
export class History {
  #index: HistoryIndex | undefined;
  #loading: Promise<HistoryIndex> | undefined;
  /** The commits that are made while it loads. */
  #newCommits: [Entry, number][] | undefined;

  constructor(
    readonly source: HistorySource,
    readonly retention: Retention,
  ) {}

  note(entry: Entry, bytes: number): void {
    this.#index?.add(entry, bytes);
    this.#newCommits?.push([entry, bytes]);
  }

  /** Drops the index. Call this after commits were lost or the data was replaced. */
  forget(): void {
    this.#index = this.#newCommits = undefined;
  }

  async index(): Promise<HistoryIndex> {
    this.#index?.prune();
    if (this.#index) return this.#index;
    this.#loading ??= this.#load().finally(() => {
      this.#loading = undefined;
    });
    return this.#loading;
  }

  async #load(): Promise<HistoryIndex> {
    const { model, store, journal } = this.source;
    for (;;) {
      const manifest = await this.source.settledManifest();
      const newCommits: [Entry, number][] = [];
      this.#newCommits = newCommits;
      const { lastSeq } = journal;
      const index = new HistoryIndex(model, this.retention);
      let failure: unknown;
      try {
        await journal.cut();
        const packs = await readPacks(store, manifest.history, (error) => (index.damage = error));
        for (const { key, content } of [
          ...packs,
          ...(await readSegments(store, manifest.seq, lastSeq)),
        ]) {
          // It would be left out anyway, and is not worth decoding.
          if (content.length > this.retention.bytes) continue;
          const entries = [...decodeSegment(key, content)];
          for (const entry of entries) index.add(entry, content.length / entries.length);
        }
      } catch (thrown) {
        failure = thrown;
      }
      // A checkpoint moves segments into packs, and a lost commit changes the journal. If either
      // happened during the load, it starts again.
      if ((await this.source.settledManifest()) !== manifest || this.#newCommits !== newCommits)
        continue;
      this.#newCommits = undefined;
      if (failure) throw failure;
      index.skipTo(lastSeq);
      for (const [entry, bytes] of newCommits) index.add(entry, bytes);
      this.#index = index;
      return index;
    }
  }
}
