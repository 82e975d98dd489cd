import type { BusMessage } from '../api/bus.js';
import { hasCode } from '../errors/holdfast-error.js';
import type { Change } from './change.js';
import { concat } from './concat.js';
import type { Entry } from './entry.js';
import { headPut, readHead } from './manifest.js';
import type { SealedStore } from './sealed-store.js';
import { storeKeys } from './store-keys.js';
import { type StoreWrite, superseded } from './store.js';

/** A transaction that is committed in memory. */
export interface Commit {
  readonly entry: Entry;
  readonly bytes: Uint8Array;
  readonly changes: readonly Change[];
  /** What the transaction announced on the bus. It is not stored. */
  readonly messages?: readonly BusMessage[];
  /** The files that come and go with it. */
  readonly files?: {
    readonly put: ReadonlyMap<string, Uint8Array>;
    readonly delete: readonly string[];
  };
  /** What sync stores with it. */
  readonly along?: StoreWrite;
}

export interface JournalEvents {
  /** These commits are durable. Called before anyone who waits for them goes on. */
  stored(commits: readonly Commit[]): void;
  /** These commits, all that were not durable, never will be. Memory must be put back at once. */
  lost(commits: readonly Commit[], error: unknown): void;
}

/** The commits that share one store write. */
class Group {
  readonly commits: Commit[] = [];
  readonly durable: Promise<void>;
  open = true;
  resolve!: () => void;
  reject!: (error: unknown) => void;

  constructor() {
    this.durable = new Promise((resolve, reject) => Object.assign(this, { resolve, reject }));
    this.durable.catch(() => {});
  }
}

/**
 * Makes commits durable, in order. One write is under way at a time, and all commits that arrive
 * meanwhile share the next, so a burst costs a few flushes of the disk and not one each.
 */
export class Journal {
  readonly #store: SealedStore;
  readonly #events: JournalEvents;
  #lastSeq: number;
  #durableSeq: number;
  #inDoubt = false;
  /** The first is being written, or about to be. Only the last may still take commits. */
  readonly #groups: Group[] = [];

  constructor(store: SealedStore, seq: number, events: JournalEvents) {
    this.#store = store;
    this.#events = events;
    this.#lastSeq = this.#durableSeq = seq;
  }

  /** The latest commit in memory. */
  get lastSeq(): number {
    return this.#lastSeq;
  }

  get durableSeq(): number {
    return this.#durableSeq;
  }

  append(commit: Commit): Promise<void> {
    if (this.#groups.length === 0) queueMicrotask(() => void this.#flush());
    let group = this.#groups.at(-1);
    if (!group?.open) this.#groups.push((group = new Group()));
    group.commits.push(commit);
    this.#lastSeq = commit.entry.seq;
    return group.durable;
  }

  /** The store has been brought to this commit by other means. No write may be under way. */
  skipTo(seq: number): void {
    this.#lastSeq = this.#durableSeq = seq;
  }

  /** Settles when the commit `seq` is durable or lost. Nothing if it is durable already. */
  durable(seq = this.#lastSeq): Promise<void> | undefined {
    if (seq <= this.#durableSeq) return undefined;
    return this.#groups.find((group) => seq <= group.commits.at(-1)!.entry.seq)?.durable;
  }

  /** Makes the latest commit the last of its segment, as a checkpoint needs, and waits for it. */
  cut(): Promise<void> | undefined {
    const group = this.#groups.at(-1);
    if (group) group.open = false;
    return group?.durable;
  }

  async #flush(): Promise<void> {
    for (let more = true; more;) {
      const group = this.#groups[0]!;
      group.open = false;
      try {
        await this.#writeOnce(group.commits);
      } catch (error) {
        return this.#fail(error);
      }
      this.#groups.shift();
      more = this.#groups.length > 0;
      this.#durableSeq = group.commits.at(-1)!.entry.seq;
      group.resolve();
      this.#events.stored(group.commits);
    }
  }

  /** A store that fails cannot always say whether the write took effect. Its head can. */
  async #writeOnce(commits: readonly Commit[]): Promise<void> {
    // Commits that were reported lost have turned up. Only opening the store anew gets them back.
    if (this.#inDoubt && (await readHead(this.#store)) !== this.#durableSeq) throw superseded();
    this.#inDoubt = false;
    try {
      await this.#write(commits);
    } catch (error) {
      if (!hasCode(error, 'STORE_FAILED')) throw error;
      const head = await readHead(this.#store).catch(() => undefined);
      this.#inDoubt = head === undefined;
      if (head !== commits.at(-1)!.entry.seq) throw error;
      // A head that another engine has moved may match by chance. An empty write shows who is writer.
      this.#inDoubt = true;
      await this.#store.write({ put: [], delete: [] });
      this.#inDoubt = false;
    }
  }

  #write(commits: readonly Commit[]): Promise<void> {
    // Deletes take effect before puts, so only the last word on a key may stand.
    const values = new Map<string, Uint8Array>();
    const deleted: string[] = [];
    for (const { files, along } of commits) {
      for (const [id, content] of files?.put ?? []) values.set(storeKeys.file(id), content);
      for (const [key, value] of along?.put ?? []) values.set(key, value);
      for (const key of [...(files?.delete.map(storeKeys.file) ?? []), ...(along?.delete ?? [])]) {
        values.delete(key);
        deleted.push(key);
      }
    }
    return this.#store.write({
      put: [
        [storeKeys.segment(commits[0]!.entry.seq), concat(commits.map(({ bytes }) => bytes))],
        // Without the head, a journal that had lost its last segment would look complete.
        headPut(commits.at(-1)!.entry.seq),
        ...values,
      ],
      delete: deleted,
    });
  }

  /** The waiting commits may rest on the failed ones, so they go too. */
  #fail(error: unknown): void {
    const groups = this.#groups.splice(0);
    this.#lastSeq = this.#durableSeq;
    for (const group of groups) group.reject(error);
    this.#events.lost(
      groups.flatMap((group) => group.commits),
      error,
    );
  }
}
