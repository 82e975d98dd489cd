import { type DataCall, dataCalls } from '../../api/data-calls.js';
import type { TransactionOptions } from '../../api/database.js';
import { forms } from '../../blocks/block-forms.js';
import { detach } from '../../blocks/detach.js';
import { SIGNAL } from '../../blocks/exit.js';
import { ACTIVATION } from '../../blocks/handle-frames.js';
import { type BlockPlan, runBlock } from '../../blocks/run-block.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import type { BlockHandle } from '../../records/block-handle.js';
import type { Context } from '../context/context.js';

/**
 * A transaction or sub-transaction that a page controls. It is an ordinary block whose body waits
 * until the page ends it. Meanwhile the page's calls are made on the block's handle.
 */
export class PageTransaction {
  /** Settles when the block has ended. */
  readonly ended: Promise<unknown>;
  /** Settles when the block can take calls. */
  readonly begun: Promise<void>;

  #handle!: BlockHandle;
  #child: PageTransaction | undefined;
  #finish!: () => void;
  #fail: ((thrown: unknown) => void) | undefined;
  /** What was thrown into the body. The calls that were still queued fail with it too. */
  #thrown: unknown;
  #over = false;

  constructor(
    readonly context: Context,
    options: TransactionOptions,
    readonly parent?: PageTransaction,
  ) {
    let begin!: () => void;
    const begun = new Promise<void>((resolve) => (begin = resolve));
    const finished = (): void => {
      this.#over = true;
    };
    const plan: BlockPlan = {
      form: forms.pageTransaction,
      // `ended` settles too late for this, because it also waits for the store.
      options: { ...options, finalizers: [{ finished }] },
      body: (handle: BlockHandle) =>
        new Promise<void>((resolve, reject) => {
          this.#handle = handle;
          this.#finish = resolve;
          this.#fail = reject;
          if (parent) parent.#child = this;
          begin();
        }),
    };
    this.ended = parent
      ? parent.#watch(
          parent.#handle[ACTIVATION].block('transaction', () => runBlock(context.stack, plan)),
          this,
        )
      : context.run(plan);
    this.begun = Promise.race([begun, this.ended.then(() => {})]);
  }

  get root(): PageTransaction {
    return this.parent?.root ?? this;
  }

  /** Whether this is `outer` or a sub-transaction of it. */
  isWithin(outer: PageTransaction): boolean {
    return this === outer || (this.parent?.isWithin(outer) ?? false);
  }

  async call(call: DataCall, args: unknown[]): Promise<unknown> {
    const ended = this.checkAlive();
    if (ended) await ended;
    const { statements } = this.context;
    const run = (): unknown => Reflect.apply(statements[call], statements, args);
    const resultOf = (value: unknown): unknown => detach(value, `The result of ${call}()`);
    const activation = this.#handle[ACTIVATION];
    if (dataCalls[call] !== 'write')
      return resultOf(await this.#watch(activation.statement(call, run)));
    // A write that rejects must not be committed later. Inside the statement, a result that cannot
    // be copied ends the whole transaction.
    return this.#watch(
      activation.statement(call, () => {
        const value = run();
        return value instanceof Promise ? value.then(resultOf) : resultOf(value);
      }),
    );
  }

  /** A transaction that a STOP has undone answers every later call with that STOP. */
  checkAlive(): Promise<unknown> | undefined {
    return this.#over ? this.root.ended : undefined;
  }

  async commit(): Promise<void> {
    const ended = this.checkAlive();
    if (ended) await ended;
    try {
      this.#handle[ACTIVATION].checkInnermost('commit');
      this.#finish();
    } catch (thrown) {
      this.root.#unwind(thrown);
      await this.root.ended;
    }
    await this.ended;
  }

  async rollback(): Promise<void> {
    try {
      if (!this.#over) this.#handle.undo('leave');
    } catch (signal) {
      this.#unwind(signal);
    }
    await this.ended.catch(() => {});
  }

  /** The body does not await the page's calls, so an exit has to be thrown into it from here. */
  async #watch<Value>(call: Promise<Value>, child?: PageTransaction): Promise<Value> {
    try {
      return await call.finally(() => {
        if (this.#child === child) this.#child = undefined;
      });
    } catch (caught) {
      const { unwinding } = this.context.stack;
      const quits = unwinding.pending?.kind === 'quit';
      const thrown = quits ? unwinding.recordThrown(cannotQuit()) : caught;
      if (unwinding.pending) this.root.#unwind(thrown);
      const cause = this.#thrown ?? thrown;
      throw cause === SIGNAL ? rolledBack() : cause;
    }
  }

  #unwind(thrown: unknown): void {
    if (this.#child) return this.#child.#unwind(thrown);
    this.#thrown ??= thrown;
    this.#fail?.(thrown);
  }
}

const rolledBack = (): HoldfastError =>
  new HoldfastError('STOPPED', 'Stopped: the transaction was rolled back while this call waited.');

/** QUIT would commit the part of the transaction that the page has done so far. */
const cannotQuit = (): HoldfastError =>
  new HoldfastError(
    'MISUSE',
    "A trigger called quit() in a page's transaction, which only the page can commit. Throw an error instead.",
  );
