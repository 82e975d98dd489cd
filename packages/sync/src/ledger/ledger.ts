import type { StoreWrite } from '../../../engine/src/engine.js';
import {
  corrupt,
  jsonBytes,
  parseJsonBytes,
  type SealedStore,
} from '../../../engine/src/internal.js';
import type { Cursor } from '../protocol/messages.js';
import { type Footprint, FootprintIndex } from './footprint.js';
import type { Outgoing } from './outgoing.js';
import { isPosition, isSeen, isTransaction } from './stored-shapes.js';

/** The keys that sync has in the store. docs/storage-format.md says what each holds. */
export const syncKeys = {
  all: 'sync:',
  position: 'sync:position',
  seen: 'sync:seen',
  success: 'sync:success',
  transactions: 'sync:out:',
  transaction: (place: string): string => `sync:out:${place}`,
  file: (id: string): string => `sync:file:${id}`,
} as const;

/** How far the device has followed the hub. */
export interface Position {
  /** The version of the schema under which it got there. */
  readonly version: number;
  readonly feed?: string;
  /** Absent until the first snapshot. */
  readonly cursor?: Cursor;
}

/** Stored with every commit, so that neither a commit nor a transaction can go missing unnoticed. */
interface Seen {
  readonly seq: number;
  readonly transactions: number;
}

/** A change to the ledger. One without `after` is new, and builds on whatever is shown. */
export interface Patch {
  readonly position?: Position;
  readonly put?: readonly (Outgoing | Omit<Outgoing, 'after'>)[];
  readonly remove?: readonly Outgoing[];
}

/**
 * All that a device has to remember of sync. One equation holds after every commit:
 *
 *     the tables = the hub's data at the cursor + the transactions that are shown, in order
 *
 * So the ledger changes only with a commit, is stored in that commit's write, and returns to what it
 * was if the commit is lost. It lies apart from the history, so no retention can drop any of it.
 */
export class Ledger {
  /** Absent until sync has taken stock of the database. */
  position: Position | undefined;
  /** Whether commits have been made that it has not heard of, as by an app without sync. */
  hasGap = false;

  /** By place, in order. */
  #transactions = new Map<string, Outgoing>();
  #shown = new FootprintIndex();
  /** For each place, those that have it in their `after`. Some of them may be gone. */
  #dependants = new Map<string, string[]>();
  /** For each commit that may yet be lost, what it replaced. */
  #undo: { seq: number; position: Position | undefined; was: [string, Outgoing | undefined][] }[] =
    [];

  /** `seq` is the latest commit in the store. */
  static async load(store: SealedStore, seq: number): Promise<Ledger> {
    const ledger = new Ledger();
    const keys = await store.keys(syncKeys.transactions);
    const marks = [syncKeys.position, syncKeys.seen];
    const found = await Promise.all(marks.map((key) => store.readIfThere(key)));
    if (keys.length === 0 && !found.some(Boolean)) return ledger;
    const all = [...marks, ...keys];
    const [position, seen, ...transactions] = (await store.read(all)).map((bytes, at) =>
      parseJsonBytes(all[at]!, bytes, [isPosition, isSeen][at] ?? isTransaction),
    );
    if ((seen as Seen).transactions !== keys.length)
      throw corrupt(`${syncKeys.transactions}…`, 'is missing');
    ledger.position = position as Position;
    ledger.hasGap = (seen as Seen).seq !== seq;
    ledger.#fill(transactions as Outgoing[]);
    return ledger;
  }

  get transactions(): Iterable<Outgoing> {
    return this.#transactions.values();
  }

  get showsAny(): boolean {
    return !this.#shown.isEmpty;
  }

  at(place: string): Outgoing | undefined {
    return this.#transactions.get(place);
  }

  /** Those that are shown and overlap a footprint. What builds on them is not among them. */
  overlapping(footprint: Footprint): Outgoing[] {
    return this.#shown.overlapping(footprint, 'first').map((place) => this.at(place)!);
  }

  /** These, and all that build on them however indirectly, in order. */
  withDependants(first: Iterable<Outgoing>): Outgoing[] {
    const places = new Set(Array.from(first, ({ place }) => place));
    for (const place of places) for (const it of this.#dependants.get(place) ?? []) places.add(it);
    return [...places].sort().flatMap((place) => this.at(place) ?? []);
  }

  /** Those that the hub has refused, and those that must wait for them. */
  held(): Outgoing[] {
    return this.withDependants([...this.transactions].filter(({ verdict }) => verdict));
  }

  /** Changes the ledger as part of commit `seq`. Returns what to store with that. */
  apply(seq: number, { position, put = [], remove = [] }: Patch): StoreWrite {
    const was = [...put, ...remove].map(({ place }): [string, Outgoing | undefined] => [
      place,
      this.at(place),
    ]);
    this.#undo.push({ seq, position: this.position, was });
    this.position = position ?? this.position;
    const stored = put.map((it) => this.#set('after' in it ? it : this.#placed(it)));
    for (const { place } of remove) {
      this.#hide(place);
      this.#transactions.delete(place);
      this.#dependants.delete(place);
    }
    return {
      put: this.#values(
        seq,
        position,
        stored.filter(({ place }) => this.at(place)),
      ),
      delete: remove.flatMap(({ place, files }) => [
        syncKeys.transaction(place),
        ...files.map(syncKeys.file),
      ]),
    };
  }

  /** All of it but the files, as of commit `seq`. */
  values(seq: number): StoreWrite['put'] {
    return this.#values(seq, this.position, [...this.transactions]);
  }

  /** Where its copies of files are. */
  fileKeys(): string[] {
    return [...this.transactions].flatMap(({ files }) => files.map(syncKeys.file));
  }

  /** The commits up to `seq` can no longer be lost. */
  confirm(seq: number): void {
    if (this.#undo[0] && this.#undo[0].seq <= seq)
      this.#undo = this.#undo.filter((step) => step.seq > seq);
  }

  /** The commits after `seq` are lost. */
  returnTo(seq: number): void {
    this.confirm(seq);
    const transactions = new Map<string, Outgoing | undefined>(this.#transactions);
    for (const { position, was } of this.#undo.splice(0).reverse()) {
      this.position = position;
      for (const [place, transaction] of was) transactions.set(place, transaction);
    }
    this.#fill([...transactions.keys()].sort().flatMap((place) => transactions.get(place) ?? []));
  }

  #values(
    seq: number,
    position: Position | undefined,
    transactions: readonly Outgoing[],
  ): StoreWrite['put'] {
    const values: [string, unknown][] = transactions.map((it) => [
      syncKeys.transaction(it.place),
      it,
    ]);
    if (position) values.push([syncKeys.position, position]);
    const seen: Seen = { seq: this.hasGap ? -1 : seq, transactions: this.#transactions.size };
    values.push([syncKeys.seen, seen]);
    return values.map(([key, value]) => [key, jsonBytes(value)]);
  }

  #placed(transaction: Omit<Outgoing, 'after'>): Outgoing {
    return { ...transaction, after: this.#shown.overlapping(transaction, 'last') };
  }

  #set(transaction: Outgoing): Outgoing {
    const { place, shown, after } = transaction;
    const former = this.at(place);
    if (!former) {
      this.#dependants.set(place, []);
      for (const earlier of after) this.#dependants.get(earlier)?.push(place);
    }
    // One that stays shown keeps its entry, and so its rank among the writers.
    if (!shown) this.#hide(place);
    else if (!former?.shown) this.#shown.add(place, transaction);
    this.#transactions.set(place, transaction);
    return transaction;
  }

  #hide(place: string): void {
    const transaction = this.at(place);
    if (transaction?.shown) this.#shown.delete(place, transaction);
  }

  #fill(transactions: readonly Outgoing[]): void {
    this.#transactions = new Map();
    this.#shown = new FootprintIndex();
    this.#dependants = new Map();
    for (const transaction of transactions) this.#set(transaction);
  }
}
