import type { BusMessage } from '../api/bus.js';
import type { Change } from '../changes/change.js';
import type { Entry } from '../changes/entry.js';
import { hasCode, type HoldfastError } from '../errors/holdfast-error.js';
import { concat } from '../store/concat.js';
import type { SealedStore } from '../store/sealed-store.js';
import { earlierWriteInDoubt, isInDoubt } from '../store/store-failures.js';
import { storeKeys } from '../store/store-keys.js';
import { type StoreWrite, superseded } from '../store/store.js';
import { headPut, readHead, readManifest } from './manifest.js';
import { partsOf } from './segments.js';

/** A transaction that is committed in memory. */
export interface Commit {
  /** The context that made it. */
  readonly by: object;
  readonly entry: Entry;
  readonly bytes: Uint8Array;
  readonly changes: readonly Change[];
  /** What the transaction announced on the bus. It is not stored. */
  readonly messages?: readonly BusMessage[];
  /** The files that it adds and deletes. */
  readonly files?: {
    readonly put: ReadonlyMap<string, Uint8Array>;
    readonly delete: readonly string[];
  };
  /** Values that sync stores in the same write. */
  readonly syncWrite?: StoreWrite;
}

/** The commits of a write that may have been stored though it failed, and the error that says so. */
export interface Doubt {
  readonly commits: readonly Commit[];
  readonly error: HoldfastError;
}

/** The commits that are next to be stored, and the ways to store them. */
export interface GroupWrite {
  readonly commits: readonly Commit[];
  /** Stores them, or another form of them, as a segment. `also` goes in the same write. */
  write(commits: readonly Commit[], also?: StoreWrite['put']): Promise<void>;
  /**
   * Adds all commits that are queued behind them, so that a snapshot of memory can take the place of
   * the segment. Returns what has to be stored with that snapshot.
   */
  takeQueued(): StoreWrite;
}

export interface JournalEvents {
  /** Resolves when the commits are stored. Its error must tell the truth about them. */
  store(group: GroupWrite): Promise<void>;
  /** These commits are durable. Called before anyone who waits for them goes on. */
  stored(commits: readonly Commit[]): void;
  /**
   * These commits have failed. They are all those that were not yet durable, and they must be
   * undone in memory at once. `error` says that they were not stored, which applies to all except
   * those in `doubt`.
   */
  lost(commits: readonly Commit[], error: unknown, doubt: Doubt | undefined): void;
  /** The store has commits that memory lacks. The database must be opened again. */
  fellBehind(error: unknown): void;
}

/** The commits that share one store write. */
class CommitGroup {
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
  /**
   * `'in step'`: the store ends at `durableSeq`. `'in doubt'`: a failed write may have added
   * commits. `'behind'`: the store has commits that memory lacks, or another engine has claimed it.
   */
  #state: 'in step' | 'in doubt' | 'behind' = 'in step';
  #doubt: Doubt | undefined;
  #checking: Promise<void> | undefined;
  /** The first group is being written, or is about to be. Only the last may still take commits. */
  readonly #groups: CommitGroup[] = [];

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

  /** The write that is in doubt. Memory lacks its commits, but the store may have them. */
  get doubt(): Doubt | undefined {
    return this.#doubt;
  }

  append(commit: Commit): Promise<void> {
    if (this.#groups.length === 0) queueMicrotask(() => void this.#flush());
    let group = this.#groups.at(-1);
    if (!group?.open) {
      group = new CommitGroup();
      this.#groups.push(group);
    }
    group.commits.push(commit);
    this.#lastSeq = commit.entry.seq;
    return group.durable;
  }

  /**
   * Continues from `seq`, after other code has brought the store to it. No write may be under way.
   */
  skipTo(seq: number): void {
    this.#lastSeq = this.#durableSeq = seq;
    this.#state = 'in step';
    this.#doubt = undefined;
  }

  /**
   * Settles when the commit `seq` is durable or lost. Returns nothing if it is already durable,
   * unless a write is in doubt. Memory may then be out of date, so the store is checked first.
   */
  durable(seq = this.#lastSeq): Promise<void> | undefined {
    if (seq <= this.#durableSeq) return this.#resolveDoubt()?.catch(() => {});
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
        const checking = this.#resolveDoubt();
        if (checking) await checking;
        if (this.#state === 'behind') throw superseded();
        await this.#events.store({
          commits: group.commits,
          write: (commits, also) => this.#write(commits, also),
          takeQueued: () => this.#takeQueued(group),
        });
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

  /** Finds out what became of a write that is in doubt, if there is one. Rejects if the store cannot be read. */
  #resolveDoubt(): Promise<void> | undefined {
    if (this.#state !== 'in doubt') return undefined;
    this.#checking ??= this.#compareHead().finally(() => {
      this.#checking = undefined;
    });
    return this.#checking;
  }

  async #compareHead(): Promise<void> {
    const head = await readHead(this.#store).catch((thrown: unknown) => {
      if (!hasCode(thrown, 'LEADER_LOST')) throw thrown;
    });
    if (this.#state !== 'in doubt') return;
    this.#state = head === this.#durableSeq ? 'in step' : 'behind';
    if (this.#state === 'in step') this.#doubt = undefined;
    else this.#events.fellBehind(superseded());
  }

  #takeQueued(group: CommitGroup): StoreWrite {
    for (const queued of this.#groups.splice(1)) {
      for (const commit of queued.commits) group.commits.push(commit);
      group.durable.then(queued.resolve, queued.reject);
    }
    return valuesOf(group.commits);
  }

  #write(commits: readonly Commit[], also: StoreWrite['put'] = []): Promise<void> {
    const values = valuesOf(commits);
    const [first, last] = [commits[0]!.entry.seq, commits.at(-1)!.entry.seq];
    const segment = storeKeys.segment(first);
    const content = concat(commits.map(({ bytes }) => bytes));
    const parts = this.#store.hasOlderFormat
      ? [[segment, content] as const]
      : partsOf(first, content);
    const put = [...parts, ...values.put, ...also];
    // Another engine's checkpoint may have removed the segment, and its purge may have changed it.
    const wasNotStored = async (found: Uint8Array | undefined): Promise<boolean> => {
      if (found === undefined) return (await readHead(this.#store)) < last;
      const { seq, purgedUpTo = 0 } = (await readManifest(this.#store))!;
      return Math.max(seq, purgedUpTo) < first;
    };
    return this.#store.commit({ put, delete: values.delete }, segment, wasNotStored);
  }

  /**
   * The queued commits may depend on the failed ones, so they fail too. They never reached the
   * store.
   */
  #fail(failure: unknown): void {
    const groups = this.#groups.splice(0);
    const doubt = isInDoubt(failure) ? { commits: groups[0]!.commits, error: failure } : undefined;
    const error = doubt ? earlierWriteInDoubt(doubt.error) : failure;
    this.#lastSeq = this.#durableSeq;
    if (doubt) {
      this.#state = 'in doubt';
      this.#doubt = doubt;
    }
    groups.forEach((group, at) => group.reject(at === 0 ? failure : error));
    this.#events.lost(
      groups.flatMap((group) => group.commits),
      error,
      doubt,
    );
  }
}

/** What is stored with some commits, besides their entries. */
function valuesOf(commits: readonly Commit[]): StoreWrite {
  // The store applies deletes before puts, so a put that a later commit deletes must be dropped.
  const values = new Map<string, Uint8Array>();
  const deleted: string[] = [];
  for (const { files, syncWrite } of commits) {
    for (const [id, content] of files?.put ?? []) values.set(storeKeys.file(id), content);
    for (const [key, value] of syncWrite?.put ?? []) values.set(key, value);
    for (const key of [
      ...(files?.delete.map(storeKeys.file) ?? []),
      ...(syncWrite?.delete ?? []),
    ]) {
      values.delete(key);
      deleted.push(key);
    }
  }
  // Without the head, a journal that had lost its last segment would look complete.
  return { put: [headPut(commits.at(-1)!.entry.seq), ...values], delete: deleted };
}
