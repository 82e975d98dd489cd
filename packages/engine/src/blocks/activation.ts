import { misuse } from '../errors/misuse.js';
import { CallPromise } from './call-promise.js';
import { type Exit, NO_UNDO, rank, SIGNAL, thrownBy } from './exit.js';
import type { Unwinding } from './unwinding.js';

/** What an activation needs to know of its block. */
export interface ActivationSite {
  readonly unwinding: Unwinding;
  readonly name: string;
  readonly child: { readonly name: string; readonly clause: Activation | undefined } | undefined;
  warn(text: string): void;
}

const SWALLOWED =
  'A try/catch or finally held up the signal that leaves a block. The block is left all the same. ' +
  'Use b.attempt() to catch errors only, throw on what you do not recognise, and clean up in the option "finally".';

const ignore = (): void => {};

/** Whether the exit undoes the work of the code that it ends. */
const isFailure = (exit: Exit): boolean =>
  exit.kind === 'jump' ? exit.undo !== NO_UNDO : exit.kind !== 'quit';

/**
 * One run of a piece of user code with a handle: a body, a `catch`, a `finally` or a `while`.
 * It lets that code's calls through one at a time, and knows which of them are unfinished.
 */
export class Activation<Site extends ActivationSite = ActivationSite> {
  /** What the code returned. */
  value: unknown;
  #open = false;
  /**
   * The code ended in a failure, so parts of it may still be running, such as the rest of a
   * `Promise.all`.
   */
  #interrupted = false;
  #unawaited: Set<CallPromise<unknown>> | undefined;
  /** The statement that is waiting for something, and those that were called meanwhile. */
  #statement: Promise<unknown> | undefined;
  #queue: (() => void)[] | undefined;
  #queuePosition = 0;
  #block: Promise<unknown> | undefined;
  #abandon: ((thrown: unknown) => void) | undefined;

  constructor(readonly site: Site) {}

  /** Whether the code has begun and not ended, and waits for none of its handle's calls. */
  get isInOwnCode(): boolean {
    return this.#open && !this.#unawaited?.size;
  }

  /**
   * Runs user code to its end. Resolves to its exit, or to nothing if it returned. The handle is
   * closed at that same moment, so that no late call can run after the commit or undo.
   */
  run(code: () => unknown): Promise<Exit | undefined> {
    const { unwinding } = this.site;
    return new Promise((resolve) => {
      let running = true;
      const end = (exit: Exit | undefined): void => {
        running = this.#open = false;
        this.#interrupted = exit !== undefined && isFailure(exit);
        this.#abandon = undefined;
        resolve(this.#unawaited?.size ? this.#endUnfinished(exit) : exit);
      };
      const failed = (thrown: unknown): void => {
        if (running) end(unwinding.takeFor(thrown));
      };
      const returned = (value: unknown): void => {
        if (!running) return;
        this.value = value;
        if (!this.#unawaited?.size) this.#warnIfSwallowed();
        end(unwinding.take());
      };
      this.#open = true;
      this.#abandon = failed;
      try {
        unwinding.check();
        unwinding.resumed();
        Promise.resolve(code()).then(returned, failed);
      } catch (thrown) {
        failed(thrown);
      }
    });
  }

  /**
   * Stops waiting for the code, if an exit is pending and the code is not waiting for a statement.
   */
  abandon(): void {
    const { pending } = this.site.unwinding;
    if (pending && !this.#statement) this.#abandon?.(thrownBy(pending));
  }

  /**
   * Records a thrown value as the pending exit if a user's `catch` must not swallow it, and returns
   * what to rethrow. Errors in the leftovers of interrupted code are not recorded, because they
   * must not end the code that is running now.
   */
  recordThrown(thrown: unknown): unknown {
    return this.#interrupted ? thrown : this.site.unwinding.recordThrown(thrown);
  }

  /** Throws unless the handle may be used now. */
  check(call: string): void {
    this.checkOpen(call);
    this.#warnIfSwallowed();
    this.site.unwinding.check();
  }

  /** Like `check`, for a call that is allowed only on the innermost block. */
  checkInnermost(call: string): void {
    this.check(call);
    const { child } = this.site;
    if (child && !child.clause) throw this.recordThrown(misuse.busy(call, child.name));
  }

  checkOpen(call: string): void {
    if (!this.#open) throw this.recordThrown(misuse.ended(call, this.site.name));
  }

  /** Runs a data call, after those that are still waiting. */
  statement<Value>(name: string, work: () => Value | Promise<Value>): Promise<Value> {
    return this.#call(name, work, false);
  }

  /** Opens a block, after the statements that are still waiting. */
  block<Value>(name: string, work: () => Promise<Value>): Promise<Value> {
    return this.#call(name, work, true);
  }

  /** Tracks the promise of any call, so that a forgotten `await` is detected. */
  watch<Value>(name: string, promise: Promise<Value>, mayReject = true): Promise<Value> {
    if (!this.#open) return promise;
    this.#unawaited ??= new Set();
    return new CallPromise(name, promise, this.#unawaited, mayReject, this.site.unwinding.resumed);
  }

  #call<Value>(name: string, work: () => Value | Promise<Value>, isBlock: boolean): Promise<Value> {
    // An inner block's `while`, `catch` and `finally` may use this outer handle. Such a call
    // belongs to the clause's activation.
    const clause = this.#open && !this.#statement ? this.site.child?.clause : undefined;
    if (clause) return clause.#call(name, work, isBlock);

    if (this.#statement) {
      const queued = new Promise<Value>((resolve) => {
        (this.#queue ??= []).push(() => resolve(this.#start(name, work, isBlock)));
      });
      return this.watch(name, queued);
    }
    const result = this.#start(name, work, isBlock);
    return this.watch(name, Promise.resolve(result), result instanceof Promise);
  }

  #start<Value>(
    name: string,
    work: () => Value | Promise<Value>,
    isBlock: boolean,
  ): Value | Promise<Value> {
    const { unwinding, child } = this.site;
    try {
      this.check(name);
      if (child) throw misuse.busy(name, child.name);
      if (isBlock) {
        const block = work() as Promise<Value>;
        this.#block = block;
        return block;
      }

      unwinding.resumed();
      const pause = unwinding.pauseIfDue();
      const result = pause
        ? pause.then(() => {
            unwinding.check();
            unwinding.resumed();
            return work();
          })
        : work();
      if (!(result instanceof Promise)) return result;
      const noticed = result.catch((thrown: unknown) =>
        Promise.reject(unwinding.recordThrown(thrown)),
      );
      const next = (): void => this.#runQueue();
      this.#statement = noticed.then(next, next);
      return noticed;
    } catch (thrown) {
      return Promise.reject(this.recordThrown(thrown));
    }
  }

  #runQueue(): void {
    this.#statement = undefined;
    const queue = this.#queue ?? [];
    while (!this.#statement && this.#queuePosition < queue.length) queue[this.#queuePosition++]!();
    if (this.#queuePosition === queue.length) {
      queue.length = 0;
      this.#queuePosition = 0;
    }
  }

  /**
   * Ends code that left calls unawaited. That is allowed for statements if the code failed, as
   * happens with `Promise.all`. Otherwise it is a `MISSING_AWAIT`.
   */
  async #endUnfinished(exit: Exit | undefined): Promise<Exit | undefined> {
    const { unwinding, name, child } = this.site;
    const [first] = this.#unawaited!;
    const cause = exit && 'error' in exit ? exit.error : undefined;
    const isAllowed =
      exit && isFailure(exit) && (!child || this.#statement || rank[exit.kind] >= rank.stop);
    const ending: Exit = isAllowed
      ? exit
      : { kind: 'abnormal', error: misuse.notAwaited(first!.name, name, cause) };

    unwinding.interruptWait(unwinding.raise(ending));
    while (this.#statement ?? this.site.child) {
      await (this.#statement ?? this.#block)?.catch(ignore);
    }
    this.#unawaited!.clear();
    return unwinding.take() ?? ending;
  }

  #warnIfSwallowed(): void {
    const { pending } = this.site.unwinding;
    if (pending && thrownBy(pending) === SIGNAL && !this.#queue?.length) this.site.warn(SWALLOWED);
  }
}
