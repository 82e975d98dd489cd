import { storesWithoutReceipt, wouldKeepReceipt } from '../../commits/receipts.js';
import { valueFromText } from '../../data/value-text.js';
import { derivedIn } from '../../data/derived-fields.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { closed, leaderLost, stoppedBySignal } from '../../errors/interruptions.js';
import type { Notice, Port, Reply, Request } from '../../protocol/messages.js';
import { fromWire, toWire, type WireError } from '../../protocol/wire-error.js';
import { partlyStored } from '../../store/store-failures.js';
import { Calls, type SessionOptions } from './calls.js';
import { operations, type ServedConnection } from './operations.js';
import { PageTransactions } from './page-transactions.js';
import type { Services } from './services.js';

/** A `finally` gets this long to clean up after a close, and is then ended too. */
const CLOSE_GRACE_MS = 500;

/** The engine's side of one connection. It ensures that a request is stored at most once. */
export class Session implements Port, ServedConnection {
  readonly calls: Calls;
  readonly transactions: PageTransactions;
  readonly activityChanged = (): void => this.post({ kind: 'activity' });

  readonly #ended: () => void;
  readonly #replies = new Set<Promise<Reply>>();
  #refusal: unknown;

  constructor(
    readonly services: Services,
    options: SessionOptions,
    ended: () => void,
  ) {
    this.calls = new Calls(services, options);
    this.transactions = new PageTransactions(this.calls);
    this.#ended = ended;
  }

  /** Whether a context is waiting for this connection's tab: at a prompt, or in a page's transaction. */
  get awaitsTab(): boolean {
    return this.calls.questions.size > 0 || this.transactions.anyRunning;
  }

  post(notice: Notice): void {
    this.calls.options.post(notice);
  }

  request(request: Request): Promise<Reply> {
    const settle = (outcome: Reply): Reply => {
      this.#replies.delete(reply);
      return outcome;
    };
    const reply: Promise<Reply> = this.#serve(request).then(
      (value) => settle({ value, ...derivedIn(value) }),
      (thrown: unknown) =>
        settle({
          error: toWire(thrown),
          ...(this.#lacksProcedure(request) && { lacksProcedure: true }),
        }),
    );
    this.#replies.add(reply);
    return reply;
  }

  cancel(id: number, reason: WireError): void {
    for (const context of this.calls.contextsOf(id))
      context.interrupt(stoppedBySignal(fromWire(reason)));
  }

  answer(question: number, reply: Reply): void {
    this.calls.questions.answer(question, reply);
  }

  /** Ends the open contexts with an error that no handler can catch. */
  abort(error: unknown): void {
    for (const { stack } of this.calls.contexts.keys())
      stack.unwinding.raise({ kind: 'abnormal', error });
  }

  /** Later requests are refused with `error`, and open contexts end by it. */
  async close(error: unknown = closed()): Promise<void> {
    this.#refusal ??= error;
    this.services.data.listening.delete(this);
    this.abort(error);
    const abortTimer = setInterval(() => this.abort(error), CLOSE_GRACE_MS);
    await Promise.all([...this.#replies, this.transactions.rollBackAll()]);
    clearInterval(abortTimer);
    this.#ended();
  }

  #lacksProcedure({ operation, again }: Request): boolean {
    return (
      !again &&
      operation.kind === 'procedure' &&
      !this.services.routines.names.includes(operation.name)
    );
  }

  async #serve(request: Request): Promise<unknown> {
    const { id, operation, again } = request;
    const { data, routines } = this.services;
    const { tab } = this.calls.options.identity;
    data.receipts.forget(tab, request.oldestPending);

    if (again) {
      // A receipt, or the lack of one, means nothing while its write is under way or in doubt.
      await data.journal.durable()?.catch(() => {});
      const receipt = data.receipts.find(tab, id);
      if (receipt?.result !== undefined) return valueFromText(receipt.result);
      const { doubt } = data.journal;
      if (
        doubt?.commits.some(({ entry }) => entry.receipt?.tab === tab && entry.receipt.call === id)
      )
        throw receipt ? partlyStored(receipt.stored, doubt.error) : doubt.error;
      if (!receipt && !wouldKeepReceipt(again.firstSent)) throw leaderLost(undefined);
      if (!again.run && storesWithoutReceipt(operation)) throw leaderLost(undefined);
      const optsOut = (): boolean =>
        operation.kind === 'procedure' && routines.named(operation.name).options.rerun === false;
      if (receipt || !again.run || optsOut()) throw leaderLost(receipt?.stored ?? 0);
    }
    if (this.#refusal) throw this.#refusal;

    if ('within' in operation && operation.within !== undefined)
      return this.transactions.serve(request, operation);
    if (!Object.hasOwn(operations, operation.kind)) {
      throw new HoldfastError(
        'VERSION_CHANGED',
        'This page is newer than the worker that serves it.',
      );
    }
    return operations[operation.kind as 'data'](operation as never, request, this);
  }
}
