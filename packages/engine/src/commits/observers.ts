import type { Change, ChangedTable } from '../changes/change.js';
import type { Key } from '../schema/layout.js';

/** Anything that has to know of other contexts' commits. */
export interface CommitObserver {
  /** Another commit has changed these rows, so what the context has read of them is stale. */
  outdate(changes: readonly Change[]): void;
  /** All commits after `durableSeq` are lost. It is -1 if the data was replaced as a whole. */
  lose(durableSeq: number, error: unknown): void;
}

const NEXT_CHANGE = Symbol('the next change to any row');
const EVERY_CHANGE = Symbol('every change to any row');

/** What an observer can ask to hear of in one table. A key stands for the next change to that row. */
type Topic = Key | typeof NEXT_CHANGE | typeof EVERY_CHANGE;
type Index = Map<ChangedTable, Map<Topic, Set<Interest>>>;

/** An observer that asks about more rows of a table than this hears of all, which spares the index. */
const MAX_ROWS = 256;

/** The changes that one observer has asked to hear of. */
export class Interest {
  readonly #topics = new Map<ChangedTable, Set<Topic>>();
  /** Set while the observer is listed. */
  #index: Index | undefined;
  /** A table of which it hears every change. This spares a long loop the look-ups for each row. */
  #wholeTable: ChangedTable | undefined;

  constructor(readonly observer: CommitObserver) {}

  /** Asks to hear of the next change to a row. A row that is read again must be asked for again. */
  inRow(table: ChangedTable, key: Key): void {
    if (table === this.#wholeTable) return;
    const topics = this.#topics.get(table);
    if (topics?.has(EVERY_CHANGE)) this.#wholeTable = table;
    else if (!topics?.has(key))
      this.#add(table, topics && topics.size >= MAX_ROWS ? EVERY_CHANGE : key);
  }

  /** Asks to hear of the next change to any row of a table. */
  inTable(table: ChangedTable): void {
    this.#add(table, NEXT_CHANGE);
  }

  start(index: Index): void {
    this.#index = index;
  }

  end(): void {
    for (const [table, topics] of this.#topics) for (const topic of topics) this.drop(table, topic);
    this.#index = undefined;
  }

  drop(table: ChangedTable, topic: Topic): void {
    this.#topics.get(table)!.delete(topic);
    const byTopic = this.#index!.get(table)!;
    const interests = byTopic.get(topic)!;
    if (interests.size === 1) byTopic.delete(topic);
    else interests.delete(this);
  }

  #add(table: ChangedTable, topic: Topic): void {
    if (!this.#index) return;
    entryOf(this.#topics, table, newSet<Topic>).add(topic);
    entryOf(entryOf(this.#index, table, newMap<Topic, Set<Interest>>), topic, newSet<Interest>).add(
      this,
    );
  }
}

/**
 * Tells observers of commits. A context hears only of the rows that it has read, and of each only
 * once, so a commit does not cost more when thousands of calls are waiting.
 */
export class Observers {
  readonly #interests = new Map<CommitObserver, Interest>();
  readonly #ofEverything = new Set<CommitObserver>();
  readonly #index: Index = new Map();

  /** Without an interest, it hears of every commit, even of one that changes no row. */
  add(observer: CommitObserver, interest?: Interest): void {
    interest?.start(this.#index);
    if (interest) this.#interests.set(observer, interest);
    else this.#ofEverything.add(observer);
  }

  delete(observer: CommitObserver): void {
    this.#interests.get(observer)?.end();
    this.#interests.delete(observer);
    this.#ofEverything.delete(observer);
  }

  *[Symbol.iterator](): Iterator<CommitObserver> {
    yield* this.#ofEverything;
    yield* this.#interests.keys();
  }

  /** Tells all but the one who made them of changes that were committed, or taken back. */
  outdate(changes: readonly Change[], by: object): void {
    for (const observer of this.#ofEverything) observer.outdate(changes);
    if (this.#interests.size === 1 && this.#interests.has(by as CommitObserver)) return;
    const due = new Map<CommitObserver, Change[]>();
    for (const change of changes) {
      const byTopic = this.#index.get(change.table);
      if (!byTopic?.size) continue;
      for (const topic of [change.key, NEXT_CHANGE, EVERY_CHANGE] as const) {
        for (const interest of byTopic.get(topic) ?? NOBODY) {
          if (interest.observer === by) continue;
          entryOf(due, interest.observer, newList<Change>).push(change);
          if (topic !== EVERY_CHANGE) interest.drop(change.table, topic);
        }
      }
    }
    for (const [observer, own] of due) observer.outdate(own);
  }
}

const NOBODY: ReadonlySet<Interest> = new Set();

const newSet = <Item>(): Set<Item> => new Set();
const newMap = <Name, Value>(): Map<Name, Value> => new Map();
const newList = <Item>(): Item[] => [];

function entryOf<Name, Value>(map: Map<Name, Value>, name: Name, create: () => Value): Value {
  let value = map.get(name);
  if (!value) {
    value = create();
    map.set(name, value);
  }
  return value;
}
