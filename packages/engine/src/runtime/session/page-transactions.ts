import { checkBlockOptions } from '../../blocks/check-block-options.js';
import { leaderLost } from '../../errors/interruptions.js';
import type { Operation, Request } from '../../protocol/messages.js';
import type { Calls } from './calls.js';
import { PageTransaction } from './page-transaction.js';

const OPTIONS = ['label', 'stopAfter'];

/** The transactions that one connection has open, by the id of the request that began each. */
export class PageTransactions {
  readonly #calls: Calls;
  readonly #open = new Map<number, PageTransaction>();
  /** The ids in `#open` of each outermost transaction and its sub-transactions. */
  readonly #families = new WeakMap<PageTransaction, Set<number>>();

  constructor(calls: Calls) {
    this.#calls = calls;
  }

  /** A transaction that a STOP has ended stays listed, to report its error, but is not running. */
  get anyRunning(): boolean {
    return [...this.#open.values()].some(({ context }) => this.#calls.contexts.has(context));
  }

  begin(
    request: Request,
    { options, trace }: Extract<Operation, { kind: 'begin' }>,
  ): Promise<void> {
    checkBlockOptions(options, OPTIONS, 'transaction()');
    const { context } = this.#calls.start(request, options.label ?? 'transaction', 'copies');
    const transaction = new PageTransaction(context, options);
    if (context.stack.trace !== undefined) context.stack.trace = trace;
    const end = (): void => this.#calls.end(context);
    transaction.ended.then(end, end);
    return this.#list(request.id, transaction);
  }

  async serve(
    request: Request,
    operation: Extract<Operation, { within?: number }>,
  ): Promise<unknown> {
    const transaction = this.#open.get(operation.within!);
    if (!transaction) {
      // It was begun with an earlier leader, and ended with it.
      if (operation.kind === 'end' && !operation.commit) return undefined;
      throw leaderLost(0);
    }
    const { context } = transaction;
    try {
      if (operation.kind === 'end') return await this.#end(request, transaction, operation.commit);
      if (operation.kind === 'data') return await transaction.call(operation.call, operation.args);
      checkBlockOptions(operation.options, OPTIONS, 'transaction()');
      const ended = transaction.checkAlive();
      if (ended) await ended;
      return await this.#list(
        request.id,
        new PageTransaction(context, operation.options, transaction),
      );
    } finally {
      await context.barrier();
    }
  }

  async rollBackAll(): Promise<void> {
    await Promise.all(
      [...this.#open.values()].filter(({ parent }) => !parent).map((it) => it.rollback()),
    );
  }

  #end(request: Request, transaction: PageTransaction, commit: boolean): Promise<void> {
    const family = this.#families.get(transaction.root)!;
    for (const id of family) {
      if (this.#open.get(id)?.isWithin(transaction) === false) continue;
      this.#open.delete(id);
      family.delete(id);
    }
    if (!commit) return transaction.rollback();
    const { context, parent } = transaction;
    if (!parent) {
      context.outcome = { value: undefined };
      context.receiptFor &&= request;
    }
    return transaction.commit();
  }

  async #list(id: number, transaction: PageTransaction): Promise<void> {
    const { root } = transaction;
    this.#open.set(id, transaction);
    this.#families.set(root, (this.#families.get(root) ?? new Set<number>()).add(id));
    try {
      await transaction.begun;
    } catch (thrown) {
      this.#open.delete(id);
      throw thrown;
    }
  }
}
