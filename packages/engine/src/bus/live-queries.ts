import type { Live } from '../api/live.js';
import { keepIdentities } from '../data/same-data.js';
import { hasCode } from '../errors/holdfast-error.js';
import type { LiveResult, LiveSource, Reply } from '../protocol/messages.js';
import { fromWire } from '../protocol/wire-error.js';
import { callSafely } from './call-safely.js';
import { DefensiveCopies } from './defensive-copies.js';

interface Subscriber {
  readonly listener: (value: never) => void;
  readonly onError: ((error: unknown) => void) | undefined;
  /** It has been given the present value. */
  current: boolean;
}

class LiveQuery {
  readonly subscribers = new Set<Subscriber>();
  readonly copies = new DefensiveCopies();
  /** It kept the worker until that was replaced, so only a new subscriber makes it run again. */
  isStopped = false;
  /** The latest result. Subscribers get copies, so nothing that they do can hide a change. */
  #value: unknown;
  /** The tables that the latest result depends on. Undefined if there is no current result. */
  #tables: readonly string[] | undefined;
  /** While the query runs: the latest commit to each table that was announced meanwhile. */
  #missed: Map<string, number> | undefined;
  #mustRunAgain = false;

  constructor(readonly run: () => Promise<LiveResult>) {}

  add(subscriber: Subscriber): void {
    if (this.subscribers.size === 0) this.#tables = undefined;
    this.isStopped = false;
    this.subscribers.add(subscriber);
    if (this.#tables) this.#deliver(subscriber);
    else this.refresh();
  }

  changed(seq: number, tables: readonly string[]): void {
    if (this.#missed) for (const table of tables) this.#missed.set(table, seq);
    else if (tables.some((table) => this.#tables?.includes(table) ?? true)) this.refresh();
  }

  refresh(): void {
    if (this.#missed) this.#mustRunAgain = true;
    else if (this.subscribers.size > 0 && !this.isStopped) void this.#load();
  }

  async #load(): Promise<void> {
    const missed = new Map<string, number>();
    this.#missed = missed;
    try {
      const { value, tables, seq } = await this.run();
      const previous = this.#value;
      this.#value = keepIdentities(previous, value);
      this.#tables = tables;
      this.#mustRunAgain ||= tables.some((table) => (missed.get(table) ?? 0) > seq);
      if (this.#value !== previous)
        for (const subscriber of this.subscribers) subscriber.current = false;
      // The last subscriber may have left meanwhile, but `getSnapshot` must still give this result.
      if (this.subscribers.size === 0) this.copies.of(this.#value);
      for (const subscriber of this.subscribers) if (!subscriber.current) this.#deliver(subscriber);
    } catch (error) {
      this.#tables = undefined;
      this.#mustRunAgain ||= missed.size > 0;
      for (const subscriber of hasCode(error, 'CLOSED') ? [] : [...this.subscribers]) {
        subscriber.current = false;
        callSafely(subscriber.onError ?? logFailure, error);
      }
    }
    const again = this.#mustRunAgain;
    this.#missed = undefined;
    this.#mustRunAgain = false;
    if (again) this.refresh();
  }

  #deliver(subscriber: Subscriber): void {
    subscriber.current = true;
    callSafely(subscriber.listener, this.copies.of(this.#value) as never);
  }
}

interface Batch {
  readonly sources: LiveSource[];
  readonly replies: Promise<Reply[]>;
}

const logFailure = (error: unknown): void => console.error('Holdfast: a live query failed.', error);

/**
 * The live queries of one connection. The engine says only which tables changed, and each query asks
 * again for itself. So the engine keeps nothing for them, and a takeover loses nothing.
 */
export class LiveQueries {
  readonly #active = new Set<LiveQuery>();
  readonly #ask: (sources: LiveSource[]) => Promise<Reply[]>;
  #batch: Batch | undefined;

  constructor(ask: (sources: LiveSource[]) => Promise<Reply[]>) {
    this.#ask = ask;
  }

  create<Value>(source: LiveSource): Live<Value> {
    const query: LiveQuery = new LiveQuery(() => this.#run(query, source));
    return {
      getSnapshot: () => query.copies.latest as Value | undefined,
      subscribe: (listener, onError) => {
        const subscriber = { listener, onError, current: false };
        this.#active.add(query);
        query.add(subscriber);
        return () => {
          query.subscribers.delete(subscriber);
          if (query.subscribers.size === 0) this.#active.delete(query);
        };
      },
    };
  }

  changed(seq: number, tables: readonly string[]): void {
    for (const query of this.#active) query.changed(seq, tables);
  }

  /** Runs every query again, for when notices may have been missed. */
  refreshAll(): void {
    for (const query of this.#active) query.refresh();
  }

  /** If there is an error, subscribers get it, because their value is no longer current. */
  close(error?: unknown): void {
    for (const { subscribers } of this.#active) {
      const told = error === undefined ? [] : [...subscribers];
      subscribers.clear();
      for (const { onError } of told) callSafely(onError, error);
    }
    this.#active.clear();
  }

  /** The queries that run again after one commit share one request. */
  async #run(query: LiveQuery, source: LiveSource): Promise<LiveResult> {
    this.#batch ??= this.#startBatch();
    const { sources, replies } = this.#batch;
    const at = sources.push(source) - 1;
    const reply = await replies
      .then((all) => all[at]!)
      .catch(async (error: unknown) => {
        // One query of the request never ended. Running each alone shows which.
        if (!hasCode(error, 'STOPPED') || sources.length === 1) throw error;
        return (await this.#ask([source]))[0]!;
      })
      .catch((error: unknown) => {
        query.isStopped = hasCode(error, 'STOPPED');
        throw error;
      });
    if ('error' in reply) throw fromWire(reply.error);
    return reply.value as LiveResult;
  }

  /** The request is sent in a microtask, with all the sources that were added until then. */
  #startBatch(): Batch {
    const sources: LiveSource[] = [];
    const replies = Promise.resolve().then(() => {
      this.#batch = undefined;
      return this.#ask(sources);
    });
    return { sources, replies };
  }
}
