import { type DataCall, dataCalls } from '../api/data-calls.js';
import { forms } from '../blocks/block-forms.js';
import { checkBlockOptions } from '../blocks/check-block-options.js';
import { detach } from '../blocks/detach.js';
import { planOf } from '../blocks/routine.js';
import type { BlockPlan } from '../blocks/run-block.js';
import { Statistics } from '../blocks/statistics.js';
import { commitEventOf } from '../bus/commit-event.js';
import { hasCode, HoldfastError } from '../errors/holdfast-error.js';
import { closed, leaderLost, stoppedBySignal } from '../errors/interruptions.js';
import { fromWire, toWire, type WireError } from '../errors/wire-error.js';
import type { BlockHandle } from '../records/block-handle.js';
import { checkQuery, queryOptions, type RawQuery, select } from '../records/selection.js';
import { bound } from '../records/sql-values.js';
import type { ActivityWatch } from './activity-watch.js';
import { Context } from './context.js';
import { Outbox, Questions } from './outbox.js';
import { PageTransaction } from './page-transaction.js';
import {
  ACTIVITY,
  type Backfill,
  type Identity,
  type LiveResult,
  type LiveSource,
  type Notice,
  type Operation,
  type Port,
  type Reply,
  type Request,
} from './protocol.js';
import { isRemembered, resultFromText } from './receipts.js';
import type { Services } from './services.js';

export interface SessionOptions {
  readonly identity: Identity;
  readonly post: (notice: Notice) => void;
  /** Whether the connection can outlive this engine, and so needs to learn the fate of its calls. */
  readonly keepsReceipts: boolean;
}

const TRANSACTION_OPTIONS = ['label', 'stopAfter'];
const NO_OPTIONS = Object.freeze({});

/** The engine's side of one connection: it turns requests into contexts. */
export class Session implements Port {
  readonly #services: Services;
  readonly #activity: ActivityWatch;
  readonly #options: SessionOptions;
  readonly #ended: () => void;
  readonly #questions = new Questions();
  /** Both by the id of the request that started them. */
  readonly #contexts = new Map<number, Context>();
  readonly #transactions = new Map<number, PageTransaction>();
  readonly #replies = new Set<Promise<Reply>>();
  #refusal: unknown;

  constructor(
    services: Services,
    activity: ActivityWatch,
    options: SessionOptions,
    ended: () => void,
  ) {
    this.#services = services;
    this.#activity = activity;
    this.#options = options;
    this.#ended = ended;
  }

  post(notice: Notice): void {
    this.#options.post(notice);
  }

  request(request: Request): Promise<Reply> {
    const settle = (outcome: Reply): Reply => (this.#replies.delete(reply), outcome);
    const reply: Promise<Reply> = this.#serve(request).then(
      (value) => settle({ value }),
      (thrown: unknown) =>
        settle({ error: toWire(thrown), ...(this.#lacks(request) && { lacksProcedure: true }) }),
    );
    this.#replies.add(reply);
    return reply;
  }

  cancel(id: number, reason: WireError): void {
    this.#contexts.get(id)?.interrupt(stoppedBySignal(fromWire(reason)));
  }

  answer(question: number, reply: Reply): void {
    this.#questions.answer(question, reply);
  }

  /** Ends the open contexts by an error that no handler can take. */
  abort(error: unknown): void {
    for (const { stack } of this.#contexts.values())
      stack.unwinding.raise({ kind: 'abnormal', error });
  }

  /** Whether a context is waiting for this connection's tab: at a prompt, or in a page's transaction. */
  get awaitsTab(): boolean {
    return (
      this.#questions.size > 0 ||
      [...this.#transactions.keys()].some((id) => this.#contexts.has(id))
    );
  }

  /** Later requests are refused with `error`, and open contexts end by it. */
  async close(error: unknown = closed()): Promise<void> {
    this.#refusal ??= error;
    this.#services.data.listening.delete(this);
    this.abort(error);
    const transactions = [...this.#transactions.values()].filter(({ parent }) => !parent);
    await Promise.all([...this.#replies, ...transactions.map((it) => it.rollback())]);
    this.#ended();
  }

  #lacks({ operation, again }: Request): boolean {
    return (
      !again &&
      operation.kind === 'procedure' &&
      !this.#services.routines.names.includes(operation.name)
    );
  }

  async #serve(request: Request): Promise<unknown> {
    const { id, operation, again } = request;
    const { data, routines, blocks } = this.#services;
    const { tab } = this.#options.identity;
    data.receipts.forget(tab, request.oldestPending);

    if (again) {
      const receipt = data.receipts.find(tab, id);
      if (receipt?.result !== undefined) return resultFromText(receipt.result);
      if (!receipt && !isRemembered(again.firstSent)) throw leaderLost(undefined);
      const optsOut = (): boolean =>
        operation.kind === 'procedure' && routines.named(operation.name).options.rerun === false;
      if (receipt || !again.run || optsOut()) throw leaderLost(receipt?.stored ?? 0);
    }
    if (this.#refusal) throw this.#refusal;

    if ('within' in operation && operation.within !== undefined)
      return this.#within(request, operation);
    switch (operation.kind) {
      case 'data':
        return (await this.#data(request, operation.call, operation.args)).value;
      case 'procedure':
        return this.#procedure(request, operation.name, operation.args);
      case 'begin':
        return this.#begin(request, operation.options);
      case 'live':
        return this.#live(request, operation.source);
      case 'listen':
        return this.#listen(operation.since);
      case 'monitor':
        if (operation.report === 'slowQueries') return structuredClone(data.slowQueries.latest);
        if (operation.report === 'statistics') return blocks.statistics?.list() ?? [];
        return (blocks.statistics ?? new Statistics()).toCsv();
      default:
        throw new HoldfastError(
          'VERSION_CHANGED',
          'This page is newer than the worker that serves it.',
        );
    }
  }

  async #data(
    request: Request,
    call: DataCall,
    args: unknown[],
  ): Promise<{ value: unknown; seq: number }> {
    const { context } = this.#start(request, call, false);
    const plan: BlockPlan = {
      form: forms.statement,
      options: NO_OPTIONS,
      body: (handle: BlockHandle) => handle[call](...args),
      finish: (value) => (context.outcome = { value }).value,
    };
    try {
      return { value: await context.run(plan), seq: context.seen };
    } catch (thrown) {
      // A read that saw a commit which then failed has only to look again.
      if (!context.sawLoss || dataCalls[call] !== 'read' || hasCode(thrown, 'LEADER_LOST'))
        throw thrown;
    } finally {
      this.#end(request.id, context);
    }
    return this.#data(request, call, args);
  }

  async #procedure(request: Request, name: string, args: unknown[]): Promise<unknown> {
    const plan = planOf(this.#services.routines.named(name), args, true);
    const { context, outbox } = this.#start(request, name, true);
    const what = `The result of ${name}`;
    try {
      // The result is copied before the commit: one that cannot be sent must not be stored.
      const finish = (value: unknown): unknown =>
        (context.outcome = { value: detach(value, what) }).value;
      const value = await context.run({ ...plan, finish });
      return value === context.outcome?.value ? value : detach(value, what);
    } finally {
      this.#end(request.id, context);
      await outbox.emptied;
    }
  }

  async #begin(request: Request, options: { label?: string }): Promise<void> {
    checkBlockOptions(options, TRANSACTION_OPTIONS, 'transaction()');
    const { context } = this.#start(request, options.label ?? 'transaction', true);
    const transaction = new PageTransaction(context, options);
    const end = (): void => this.#end(request.id, context);
    transaction.ended.then(end, end);
    return this.#open(request.id, transaction);
  }

  async #open(id: number, transaction: PageTransaction): Promise<void> {
    this.#transactions.set(id, transaction);
    try {
      await transaction.begun;
    } catch (thrown) {
      this.#transactions.delete(id);
      throw thrown;
    }
  }

  async #within(
    request: Request,
    operation: Extract<Operation, { within?: number }>,
  ): Promise<unknown> {
    const transaction = this.#transactions.get(operation.within!);
    if (!transaction) {
      // It was begun with an earlier leader, and ended with it.
      if (operation.kind === 'end' && !operation.commit) return undefined;
      throw leaderLost(0);
    }
    const { context, parent } = transaction;
    try {
      if (operation.kind === 'data')
        return detach(await transaction.call(operation.call, operation.args), 'A result');
      if (operation.kind === 'begin') {
        checkBlockOptions(operation.options, TRANSACTION_OPTIONS, 'transaction()');
        const dead = transaction.checkAlive();
        if (dead) await dead;
        return await this.#open(
          request.id,
          new PageTransaction(context, operation.options, transaction),
        );
      }
      for (const [number, each] of this.#transactions) {
        if (each.isWithin(transaction)) this.#transactions.delete(number);
      }
      if (!operation.commit) return await transaction.rollback();
      if (!parent && this.#options.keepsReceipts) context.receiptFor = request;
      if (!parent) context.outcome = { value: undefined };
      return await transaction.commit();
    } finally {
      await context.barrier();
    }
  }

  async #live(request: Request, source: LiveSource): Promise<LiveResult> {
    const { data, catalogue } = this.#services;
    if (source === 'activity') {
      const value = this.#activity.read(this.#activityChanged);
      await data.journal.durable()?.catch(() => {});
      return { value, tables: [ACTIVITY], seq: 0 };
    }
    if ('statement' in source) {
      const result = await this.#data(request, 'query', [source.statement]);
      return {
        ...result,
        tables: catalogue.planOf(bound(source.statement).sql).reads.map(({ name }) => name),
      };
    }
    const table = data.model.table(source.table);
    const query = (source.query ?? {}) as RawQuery;
    checkQuery(table, query, queryOptions.live);
    const tables = select(table, query).tables.map(({ name }) => name);
    return {
      ...(await this.#data(request, 'list', [table.name, { ...query, lock: 'none' }])),
      tables,
    };
  }

  async #listen(since: number | undefined): Promise<Backfill> {
    const { data } = this.#services;
    const seq = data.journal.durableSeq;
    data.listening.delete(this);
    if (since === undefined) return { commits: [], seq };
    data.listening.add(this);
    const entries = await data.entriesAfter(since);
    return { commits: entries?.map((entry) => commitEventOf(data.model, entry)), seq };
  }

  readonly #activityChanged = (): void => this.post({ kind: 'activity' });

  #start(
    request: Request,
    name: string,
    holdsRecords: boolean,
  ): { context: Context; outbox: Outbox } {
    const { identity, post, keepsReceipts } = this.#options;
    const outbox = new Outbox(request, this.#questions, post);
    const context = new Context(this.#services, { name, identity, caller: outbox, holdsRecords });
    outbox.sender = context;
    if (keepsReceipts) context.receiptFor = request;
    this.#contexts.set(request.id, context);
    this.#activity.contexts.add(context);
    return { context, outbox };
  }

  #end(id: number, context: Context): void {
    this.#contexts.delete(id);
    this.#activity.contexts.delete(context);
  }
}
