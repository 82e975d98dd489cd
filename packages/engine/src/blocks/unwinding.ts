import { after, nextTask } from '../timing/next-task.js';
import { type Exit, exitFor, outranks, rank, thrownBy } from './exit.js';

/** How long a context may keep the thread before cancels and other tabs get their turn. */
const SLICE_MS = 8;
/** How long user code gets to notice a STOP before its block ends without it. */
const PATIENCE_MS = 20;

/**
 * The exit that a context is in the middle of. It is kept here and not only thrown, so that a
 * user's `catch` cannot cancel it, and so that it can be raised from outside while the context waits.
 */
export class Unwinding {
  #pending: Exit | undefined;
  #closed = false;
  /** By `Date`, which is read for each statement at a third of the cost. A jump only ends a slice. */
  #sliceStart = Date.now();
  /** No pause before the first statement, or a later call of the same tab could overtake it. */
  #headStart = 4;
  #wake: ((thrown: unknown) => void) | undefined;
  #cancelNudge: (() => void) | undefined;
  readonly #abandon: () => void;

  /** `abandon` gives up on the user code that the innermost block is waiting for. */
  constructor(abandon: () => void) {
    this.#abandon = abandon;
  }

  get pending(): Exit | undefined {
    return this.#pending;
  }

  /** Starts an exit, unless one that outranks it is under way. Returns what to throw. */
  raise(exit: Exit): unknown {
    if (this.#closed || rank[exit.kind] === 0) return thrownBy(this.#pending ?? exit);
    if (!this.#pending || outranks(exit, this.#pending)) this.#pending = exit;
    const thrown = thrownBy(this.#pending);
    this.interruptWait(thrown);
    this.#nudge();
    return thrown;
  }

  /** Remembers a thrown value if no `catch` may swallow it. Returns what to throw on. */
  notice(thrown: unknown): unknown {
    return this.#pending && thrownBy(this.#pending) === thrown
      ? thrown
      : this.raise(exitFor(thrown));
  }

  check(): void {
    if (this.#pending) throw thrownBy(this.#pending);
  }

  /** Hands the exit to the block that now deals with it. */
  take(): Exit | undefined {
    const exit = this.#pending;
    this.#pending = undefined;
    return exit;
  }

  /** The exit that a throw stands for, taken. */
  takeFor(thrown: unknown): Exit {
    this.notice(thrown);
    return this.take() ?? exitFor(thrown);
  }

  /** Waits for something outside the context, or until an exit is raised; then calls `cancel`. */
  wait<Value>(promise: PromiseLike<Value>, cancel?: () => void): Promise<Value> {
    return new Promise((resolve, reject) => {
      const wake = (thrown: unknown): void => {
        this.#wake = undefined;
        cancel?.();
        reject(thrown);
      };
      const settle =
        <Outcome>(report: (outcome: Outcome) => void) =>
        (outcome: Outcome) => {
          if (this.#wake === wake) this.#wake = undefined;
          report(outcome);
        };
      this.#wake = wake;
      promise.then(settle(resolve), settle(reject));
      if (this.#pending) wake(thrownBy(this.#pending));
    });
  }

  /** Fails the `wait` that is under way, if there is one. */
  interruptWait(thrown: unknown): void {
    this.#wake?.(thrown);
  }

  /** A pause if this context has had the thread for long enough. */
  pauseIfDue(): Promise<void> | undefined {
    if (this.#headStart-- > 0 || Math.abs(Date.now() - this.#sliceStart) < SLICE_MS)
      return undefined;
    return nextTask().then(() => {
      this.#sliceStart = Date.now();
    });
  }

  close(): void {
    this.#closed = true;
    this.#pending = undefined;
    this.#cancelNudge?.();
  }

  /** A body that awaits something of its own would never see the STOP, and keep its locks. */
  #nudge(): void {
    if (this.#cancelNudge || !this.#pending || rank[this.#pending.kind] < rank.stop) return;
    this.#cancelNudge = after(PATIENCE_MS, () => {
      this.#cancelNudge = undefined;
      if (this.#pending && rank[this.#pending.kind] >= rank.stop) this.#abandon();
      this.#nudge();
    });
  }
}
