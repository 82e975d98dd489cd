import { misuse } from '../errors/misuse.js';
import { Awaited } from './awaited.js';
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

/** Whether the exit disowns the work of the code that it ends. */
const isFailure = (exit: Exit): boolean =>
  exit.kind === 'steer' ? exit.undo !== NO_UNDO : exit.kind !== 'quit';

/**
 * One run of a piece of user code with a handle: a body, a `catch`, a `finally` or a `while`.
 * It lets that code's calls through one at a time, and knows which of them are unfinished.
 */
export class Activation<Site extends ActivationSite = ActivationSite> {
  /** What the code returned. */
  value: unknown;
  #open = false;
  /** The code was cut short, so parts of it may still be running, as the rest of a `Promise.all` is. */
  #cutShort = false;
  #uncollected: Set<Awaited<unknown>> | undefined;
  /** The statement that is waiting for something, and those that were called meanwhile. */
  #statement: Promise<unknown> | undefined;
  #queue: (() => void)[] | undefined;
  #served = 0;
  #block: Promise<unknown> | undefined;
  #abandon: ((thrown: unknown) => void) | undefined;

  constructor(readonly site: Site) {}

  /**
   * Runs user code to its end. Resolves to its exit, or to nothing if it returned. The handle is
   * refused from that very moment, so that no late call can land after the commit or undo.
   */
  run(code: () => unknown): Promise<Exit | undefined> {
    const { unwinding } = this.site;
    return new Promise((resolve) => {
      let running = true;
      const end = (exit: Exit | undefined): void => {
        running = this.#open = false;
        this.#cutShort = exit !== undefined && isFailure(exit);
        this.#abandon = undefined;
        resolve(this.#uncollected?.size ? this.#endUnfinished(exit) : exit);
      };
      const failed = (thrown: unknown): void => {
        if (running) end(unwinding.takeFor(thrown));
      };
      const returned = (value: unknown): void => {
        if (!running) return;
        this.value = value;
        if (!this.#uncollected?.size) this.#warnIfSwallowed();
        end(unwinding.take());
      };
      this.#open = true;
      this.#abandon = failed;
      try {
        unwinding.check();
        Promise.resolve(code()).then(returned, failed);
      } catch (thrown) {
        failed(thrown);
      }
    });
  }

  /** Stops waiting for the code, if it is waiting for something of its own. */
  abandon(): void {
    const { pending } = this.site.unwinding;
    if (pending && !this.#statement) this.#abandon?.(thrownBy(pending));
  }

  /**
   * Remembers a thrown value if no `catch` may swallow it, and returns what to throw on. What the
   * remains of code that was cut short run into must not end what runs by now.
   */
  notice(thrown: unknown): unknown {
    return this.#cutShort ? thrown : this.site.unwinding.notice(thrown);
  }

  /** Throws unless the handle may be used now. */
  check(call: string): void {
    this.checkOpen(call);
    this.#warnIfSwallowed();
    this.site.unwinding.check();
  }

  /** The same, for a call that belongs to the innermost block. */
  checkInnermost(call: string): void {
    this.check(call);
    const { child } = this.site;
    if (child && !child.clause) throw this.notice(misuse.busy(call, child.name));
  }

  checkOpen(call: string): void {
    if (!this.#open) throw this.notice(misuse.ended(call, this.site.name));
  }

  /** Runs a data call, after those that are still waiting. */
  statement<Value>(name: string, work: () => Value | Promise<Value>): Promise<Value> {
    return this.#call(name, work, false);
  }

  /** Opens a block, after the statements that are still waiting. */
  block<Value>(name: string, work: () => Promise<Value>): Promise<Value> {
    return this.#call(name, work, true);
  }

  /** Watches a promise that is neither, for a forgotten `await` alone. */
  watch<Value>(name: string, promise: Promise<Value>, mayReject = true): Promise<Value> {
    if (!this.#open) return promise;
    return new Awaited(name, promise, (this.#uncollected ??= new Set()), mayReject);
  }

  #call<Value>(name: string, work: () => Value | Promise<Value>, isBlock: boolean): Promise<Value> {
    // An inner block's `while`, `catch` and `finally` run outside its iteration, on this handle too.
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
      if (isBlock) return (this.#block = work() as Promise<Value>);

      const pause = unwinding.pauseIfDue();
      const result = pause ? pause.then(() => (unwinding.check(), work())) : work();
      if (!(result instanceof Promise)) return result;
      const noticed = result.catch((thrown: unknown) => Promise.reject(unwinding.notice(thrown)));
      const next = (): void => this.#serveQueue();
      this.#statement = noticed.then(next, next);
      return noticed;
    } catch (thrown) {
      return Promise.reject(this.notice(thrown));
    }
  }

  #serveQueue(): void {
    this.#statement = undefined;
    const queue = this.#queue ?? [];
    while (!this.#statement && this.#served < queue.length) queue[this.#served++]!();
    if (this.#served === queue.length) this.#served = queue.length = 0;
  }

  /** Code that ends in an error may leave statements behind, as `Promise.all` does. Other code not. */
  async #endUnfinished(exit: Exit | undefined): Promise<Exit | undefined> {
    const { unwinding, name, child } = this.site;
    const [first] = this.#uncollected!;
    const cause = exit && 'error' in exit ? exit.error : undefined;
    const excused =
      exit && isFailure(exit) && (!child || this.#statement || rank[exit.kind] >= rank.stop);
    const ending: Exit = excused
      ? exit
      : { kind: 'abnormal', error: misuse.notAwaited(first!.name, name, cause) };

    unwinding.interruptWait(unwinding.raise(ending));
    while (this.#statement ?? this.site.child) {
      await (this.#statement ?? this.#block)?.catch(ignore);
    }
    this.#uncollected!.clear();
    return unwinding.take() ?? ending;
  }

  #warnIfSwallowed(): void {
    const { pending } = this.site.unwinding;
    if (pending && thrownBy(pending) === SIGNAL && !this.#queue?.length) this.site.warn(SWALLOWED);
  }
}
