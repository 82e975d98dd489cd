import type { StoreWrite } from '../../../engine/src/engine.js';
import {
  corrupt,
  hasCode,
  jsonBytes,
  parseJsonBytes,
  type SealedStore,
} from '../../../engine/src/internal.js';
import type { Cursor } from '../protocol/messages.js';
import { FootprintIndex } from './footprint-index.js';
import type { Footprint } from './footprint.js';
import { filesKeptFor, type Outgoing } from './outgoing.js';
import type { StoredNotice } from './stored-call.js';
import { isCounters, isNotices, isPosition, isTransaction } from './stored-shapes.js';
import { syncKeys } from './sync-keys.js';

/** How far the device has read the hub's log. */
export interface Position {
  /** The schema version that the device had when it reached this position. */
  readonly version: number;
  readonly feed?: string;
  /** It is absent until the first snapshot has been applied. */
  readonly cursor?: Cursor;
}

/**
 * Stored with every commit. It reveals a commit that was made without sync, and a transaction that
 * is missing from the store.
 */
interface Counters {
  readonly seq: number;
  readonly transactions: number;
}

/**
 * A change to the ledger. A transaction in `put` that has no `after` is new, and depends on the
 * shown transactions that it overlaps.
 */
export interface LedgerPatch {
  readonly position?: Position;
  readonly put?: readonly (Outgoing | Omit<Outgoing, 'after'>)[];
  readonly remove?: readonly Outgoing[];
  readonly notices?: readonly StoredNotice[];
  /** The transactions in `put` have other footprints and dependencies than they had. */
  readonly reindexes?: boolean;
}

/**
 * The state that a device stores for sync: its position in the hub's log, and its own transactions
 * that are not in that log yet. This equation holds after every commit:
 *
 *     the tables = the hub's data at the cursor + the transactions that are shown, in order
 *
 * So the ledger changes only with a commit, is stored in that commit's write, and is rolled back if
 * the commit is lost. It is stored apart from the history, so pruning the history cannot affect it.
 */
export class Ledger {
  /** It is absent until sync has started on this database for the first time. */
  position: Position | undefined;
  /**
   * Whether the database has commits that the ledger did not record, because an app without sync
   * made them.
   */
  hasGap = false;
  notices: readonly StoredNotice[] = [];

  /** The transactions by their `place`, in commit order. */
  #transactions = new Map<string, Outgoing>();
  #shown = new FootprintIndex();
  /** The places of the calls, except those that are held and withdrawn. */
  #calls = new Set<string>();
  /** The tables that transactions read or write. One may stay here after its transactions have left. */
  #tables = new Set<string>();
  /**
   * For each place, the places of the transactions that have it in their `after`. Some of those may
   * have been removed since.
   */
  #dependants = new Map<string, string[]>();
  /** For each commit that is not durable yet, the values that it replaced. */
  #undo: {
    seq: number;
    position: Position | undefined;
    notices: readonly StoredNotice[];
    previous: [string, Outgoing | undefined][];
  }[] = [];

  /** `seq` is the latest commit in the store. */
  static async load(store: SealedStore, seq: number): Promise<Ledger> {
    const ledger = new Ledger();
    const keys = await store.keys(syncKeys.transactions);
    const headerKeys = [syncKeys.position, syncKeys.counters];
    const found = await Promise.all(headerKeys.map((key) => store.readOptional(key)));
    if (keys.length === 0 && !found.some(Boolean)) return ledger;
    const all = [...headerKeys, ...keys];
    const [position, counters, ...transactions] = (await store.read(all)).map((bytes, at) =>
      parseJsonBytes(all[at]!, bytes, [isPosition, isCounters][at] ?? isTransaction),
    );
    if ((counters as Counters).transactions !== keys.length)
      throw corrupt(`${syncKeys.transactions}…`, 'is missing');
    ledger.position = position as Position;
    ledger.hasGap = (counters as Counters).seq !== seq;
    ledger.#rebuild(transactions as Outgoing[]);
    // No data depends on the notices, so damage to them must not keep the database from opening.
    ledger.notices = await store
      .readOptional(syncKeys.notices)
      .then(
        (bytes) =>
          (bytes ? parseJsonBytes(syncKeys.notices, bytes, isNotices) : []) as StoredNotice[],
      )
      .catch((thrown: unknown) => (hasCode(thrown, 'STORE_CORRUPT') ? [] : Promise.reject(thrown)));
    return ledger;
  }

  get transactions(): Iterable<Outgoing> {
    return this.#transactions.values();
  }

  get hasShown(): boolean {
    return !this.#shown.isEmpty;
  }

  /** Whether a change underneath the transactions may call for a replay. */
  get hasCalls(): boolean {
    return this.#calls.size > 0;
  }

  get tablesInUse(): ReadonlySet<string> {
    return this.#tables;
  }

  at(place: string): Outgoing | undefined {
    return this.#transactions.get(place);
  }

  /** The shown transactions that overlap a footprint directly. `withDependants` finds the rest. */
  overlapping(footprint: Footprint): Outgoing[] {
    return this.#shown.overlapping(footprint, 'first').map((place) => this.at(place)!);
  }

  /** The given transactions and all that depend on them, directly or not, in commit order. */
  withDependants(first: Iterable<Outgoing>): Outgoing[] {
    const places = new Set(Array.from(first, ({ place }) => place));
    for (const place of places) for (const it of this.#dependants.get(place) ?? []) places.add(it);
    return [...places].sort().flatMap((place) => this.at(place) ?? []);
  }

  /** The transactions that the hub has refused, and those that depend on them. */
  held(): Outgoing[] {
    return this.withDependants([...this.transactions].filter(({ verdict }) => verdict));
  }

  /** Changes the ledger as part of commit `seq`. Returns what to store with that commit. */
  apply(
    seq: number,
    { position, put = [], remove = [], notices, reindexes }: LedgerPatch,
  ): StoreWrite {
    const previous = [...put, ...remove].map(({ place }): [string, Outgoing | undefined] => [
      place,
      this.at(place),
    ]);
    this.#undo.push({ seq, position: this.position, notices: this.notices, previous });
    this.notices = notices ?? this.notices;
    this.position = position ?? this.position;
    // The indexes are then made anew below, so they need not follow each step.
    if (reindexes) for (const it of put) this.#transactions.set(it.place, it as Outgoing);
    const stored = reindexes
      ? (put as Outgoing[])
      : put.map((it) => this.#set('after' in it ? it : this.#withDependencies(it)));
    for (const { place } of remove) {
      if (!reindexes) this.#hide(place);
      this.#transactions.delete(place);
      this.#dependants.delete(place);
      this.#calls.delete(place);
    }
    if (reindexes || this.#transactions.size === 0) this.#rebuild([...this.transactions]);
    // A file may pass from one transaction to another.
    const kept = new Set(previous.flatMap(([place]) => this.at(place) ?? []).flatMap(filesKeptFor));
    const dropped = previous.flatMap(([place, old]) => {
      const files = old ? filesKeptFor(old).filter((id) => !kept.has(id)) : [];
      return [
        ...(this.at(place) ? [] : [syncKeys.transaction(place)]),
        ...files.map(syncKeys.file),
      ];
    });
    const remaining = stored.filter(({ place }) => this.at(place));
    return { put: this.#values(seq, position, remaining, notices), delete: dropped };
  }

  /** The stored values of the whole ledger as of commit `seq`, without the contents of files. */
  values(seq: number): StoreWrite['put'] {
    return this.#values(seq, this.position, [...this.transactions], this.notices);
  }

  /** The store keys of sync's copies of files. */
  fileKeys(): string[] {
    return [...this.transactions].flatMap((it) => filesKeptFor(it).map(syncKeys.file));
  }

  /** Drops the undo information of the commits up to `seq`, which are durable. */
  confirm(seq: number): void {
    if (this.#undo[0] && this.#undo[0].seq <= seq)
      this.#undo = this.#undo.filter((step) => step.seq > seq);
  }

  /** Undoes the commits after `seq`, which could not be stored. */
  rollBackTo(seq: number): void {
    this.confirm(seq);
    const transactions = new Map<string, Outgoing | undefined>(this.#transactions);
    for (const { position, notices, previous } of this.#undo.splice(0).reverse()) {
      this.position = position;
      this.notices = notices;
      for (const [place, transaction] of previous) transactions.set(place, transaction);
    }
    this.#rebuild(
      [...transactions.keys()].sort().flatMap((place) => transactions.get(place) ?? []),
    );
  }

  #values(
    seq: number,
    position: Position | undefined,
    transactions: readonly Outgoing[],
    notices: readonly StoredNotice[] | undefined,
  ): StoreWrite['put'] {
    const values: [string, unknown][] = transactions.map((it) => [
      syncKeys.transaction(it.place),
      it,
    ]);
    if (position) values.push([syncKeys.position, position]);
    if (notices) values.push([syncKeys.notices, notices]);
    const counters: Counters = {
      seq: this.hasGap ? -1 : seq,
      transactions: this.#transactions.size,
    };
    values.push([syncKeys.counters, counters]);
    return values.map(([key, value]) => [key, jsonBytes(value)]);
  }

  #withDependencies(transaction: Omit<Outgoing, 'after'>): Outgoing {
    return { ...transaction, after: this.#shown.overlapping(transaction, 'last') };
  }

  #set(transaction: Outgoing): Outgoing {
    const { place, shown, after } = transaction;
    const existing = this.at(place);
    if (!existing) {
      this.#dependants.set(place, []);
      for (const earlier of after) this.#dependants.get(earlier)?.push(place);
    }
    // A transaction that stays shown is not added to the index again, so it keeps its order among
    // the writers.
    if (!shown) this.#hide(place);
    else if (!existing?.shown) this.#shown.add(place, transaction);
    if (transaction.call && (shown || !transaction.verdict)) this.#calls.add(place);
    else this.#calls.delete(place);
    for (const { table } of [...transaction.edits, ...(transaction.checks ?? [])])
      this.#tables.add(table);
    this.#transactions.set(place, transaction);
    return transaction;
  }

  #hide(place: string): void {
    const transaction = this.at(place);
    if (transaction?.shown) this.#shown.delete(place, transaction);
  }

  #rebuild(transactions: readonly Outgoing[]): void {
    this.#transactions = new Map();
    this.#shown = new FootprintIndex();
    this.#dependants = new Map();
    this.#calls = new Set();
    this.#tables = new Set();
    for (const transaction of transactions) this.#set(transaction);
  }
}
