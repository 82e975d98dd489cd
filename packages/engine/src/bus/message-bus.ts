import type { Bus, BusChange, BusEvent, BusFilter, BusMessage, CommitEvent } from '../api/bus.js';
import { copyLocally } from '../data/copy.js';
import { sameData, textOfId } from '../data/same-data.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import type { Backfill } from '../protocol/messages.js';
import type { Schema } from '../schema/schema.js';
import { callSafely } from './call-safely.js';

/** Each commit counts as 1, and so does each of its changes. A single commit may be of any size. */
const LONGEST_QUEUE = 10_000;

type Filter = BusFilter<Schema, string>;
/** Whether the records of one table are also those of another. */
type IsA = (table: string, other: string) => boolean;

interface Subscription {
  readonly listener: (event: BusEvent) => void;
  readonly filter: Filter | undefined;
  readonly isA: IsA;
  /** It gets the commits after this one. */
  since: number;
}

const marker = (type: 'reload' | 'checkpoint', seq: number): BusEvent => ({
  type,
  seq,
  changes: [],
  messages: [],
});

/**
 * A connection's end of the commit stream. It delivers each commit once, in order and with no gaps.
 */
export class MessageBus {
  readonly api: Bus = {
    subscribe: (listener, filter) => this.subscribe(listener as Subscription['listener'], filter),
    unsubscribeAll: () => this.#remove([...this.#subscriptions]),
    pause: () => {
      this.#pauses += 1;
    },
    resume: () => this.#resumeTo(Math.max(0, this.#pauses - 1)),
    forceResume: () => this.#resumeTo(0),
    drain: () => this.#drain(),
    checkpoint: () =>
      this.#drain().then(() => this.#enqueue(marker('checkpoint', this.#queuedSeq))),
    close: () => this.close(),
  };

  readonly #listen: (since: number | undefined) => Promise<Backfill>;
  readonly #subscriptions = new Set<Subscription>();
  /** The latest commit that is known to exist, and the latest that has been queued. */
  #latestSeq = 0;
  #queuedSeq = 0;
  /** Commits that arrived while an earlier one is still being fetched. */
  readonly #outOfOrder = new Map<number, CommitEvent>();
  #queue: BusEvent[] = [];
  #queueWeight = 0;
  #pauses = 0;
  #delivering = false;
  #closed = false;
  /** Changes when the database is replaced, so that an answer about the old one is ignored. */
  #generation = 0;

  /** `listen` has the engine send commits from now on, and fetches those after `since`. */
  constructor(listen: (since: number | undefined) => Promise<Backfill>) {
    this.#listen = listen;
  }

  joined(seq: number, replaced: boolean): void {
    this.#latestSeq = seq;
    if (this.#subscriptions.size === 0) return;
    if (replaced) {
      this.#generation += 1;
      this.#outOfOrder.clear();
      for (const subscription of this.#subscriptions) subscription.since = -1;
      this.#reloadAt(seq);
    }
    this.#catchUp().catch(() => {});
  }

  receive(seq: number, commits: readonly CommitEvent[] = []): void {
    this.#latestSeq = seq;
    if (this.#subscriptions.size > 0) this.#accept(commits);
  }

  close(): void {
    this.#closed = true;
    this.#remove([...this.#subscriptions]);
  }

  subscribe(listener: Subscription['listener'], filter?: Filter, isA: IsA = Object.is): () => void {
    if (this.#closed) throw new HoldfastError('CLOSED', 'The bus is closed.');
    const subscription = { listener, filter, isA, since: this.#latestSeq };
    this.#subscriptions.add(subscription);
    if (this.#subscriptions.size === 1) {
      this.#queuedSeq = this.#latestSeq;
      // A failure here means that the connection has closed, which its status says.
      this.#catchUp().catch(() => {});
    }
    return () => this.#remove([subscription]);
  }

  #remove(subscriptions: readonly Subscription[]): void {
    const removed = subscriptions.filter((subscription) =>
      this.#subscriptions.delete(subscription),
    );
    if (removed.length === 0 || this.#subscriptions.size > 0) return;
    this.#outOfOrder.clear();
    this.#queue = [];
    this.#queueWeight = 0;
    this.#listen(undefined).catch(() => {});
  }

  async #catchUp(): Promise<void> {
    const generation = this.#generation;
    const { commits, seq } = await this.#listen(this.#queuedSeq);
    if (generation !== this.#generation || this.#subscriptions.size === 0) return;
    if (!commits && seq > this.#queuedSeq) this.#reloadAt(seq);
    this.#accept(commits ?? []);
  }

  #reloadAt(seq: number): void {
    this.#queuedSeq = seq;
    this.#enqueue(marker('reload', seq));
  }

  #accept(commits: readonly CommitEvent[]): void {
    for (const commit of commits) this.#outOfOrder.set(commit.seq, commit);
    while (this.#outOfOrder.has(this.#queuedSeq + 1)) {
      const next = this.#outOfOrder.get(this.#queuedSeq + 1)!;
      this.#queuedSeq = next.seq;
      this.#enqueue(next);
    }
    for (const seq of this.#outOfOrder.keys())
      if (seq <= this.#queuedSeq) this.#outOfOrder.delete(seq);
  }

  #enqueue(event: BusEvent): void {
    this.#queueWeight += 1 + event.changes.length;
    this.#queue.push(event);
    if (this.#queue.length > 1 && this.#queueWeight > LONGEST_QUEUE) {
      this.#queue = [marker('reload', event.seq)];
      this.#queueWeight = 1;
    }
    this.#deliver();
  }

  #resumeTo(pauses: number): void {
    this.#pauses = pauses;
    this.#deliver();
  }

  #deliver(): void {
    if (this.#delivering) return;
    this.#delivering = true;
    while (this.#pauses === 0 && this.#queue.length > 0) {
      const event = this.#queue.shift()!;
      this.#queueWeight -= 1 + event.changes.length;
      const isShared = this.#subscriptions.size > 1;
      let byId: Map<string, Parts> | undefined;
      for (const { listener, filter, isA, since } of this.#subscriptions) {
        const due = event.type === 'checkpoint' || event.seq > since;
        let part: BusEvent | undefined = event;
        if (event.type === 'commit') {
          // Many listeners to one record each would otherwise all read the whole of a large commit.
          const candidates =
            isShared && filter?.id !== undefined
              ? (byId ??= partsById(event)).get(textOfId(filter.id))
              : event;
          part = candidates && filtered(event, candidates, isA, filter);
        }
        if (due && part) callSafely(listener, isShared ? copyLocally(part) : part);
      }
    }
    this.#delivering = false;
  }

  async #drain(): Promise<void> {
    if (this.#pauses === 0 && this.#subscriptions.size > 0) await this.#catchUp();
    if (this.#pauses > 0)
      throw new HoldfastError(
        'BUS_PAUSED',
        'The bus is paused, so it cannot drain. resume() it first.',
      );
  }
}

type Parts = Pick<CommitEvent, 'changes' | 'messages'>;

function partsById({ changes, messages }: CommitEvent): Map<string, Parts> {
  const byId = new Map<string, { changes: BusChange[]; messages: BusMessage[] }>();
  const partsOf = (id: unknown): { changes: BusChange[]; messages: BusMessage[] } => {
    const text = textOfId(id);
    if (!byId.has(text)) byId.set(text, { changes: [], messages: [] });
    return byId.get(text)!;
  };
  for (const change of changes) partsOf(change.id).changes.push(change);
  for (const message of messages) partsOf(message.id).messages.push(message);
  return byId;
}

function filtered(
  commit: CommitEvent,
  candidates: Parts,
  isA: IsA,
  { table, id, field }: Filter = {},
): CommitEvent | undefined {
  const concerns = (part: { table: string; id: unknown }, upwards?: boolean): boolean =>
    (table === undefined || isA(part.table, table) || (!!upwards && isA(table, part.table))) &&
    (id === undefined || sameData(part.id, id));
  const changes = candidates.changes.filter(
    (change) =>
      concerns(change) &&
      (field === undefined || change.op !== 'set' || Object.hasOwn(change.new, field)),
  );
  // A relation's message names the table that declares the relation, which may be a supertype. It
  // matches a filter on a subtype only if the filter's id shows that the record is the same.
  const messages = candidates.messages.filter(
    (it) => concerns(it, id !== undefined) && (field === undefined || it.field === field),
  );
  return changes.length + messages.length > 0 ? { ...commit, changes, messages } : undefined;
}
