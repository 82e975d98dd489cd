import { after, nextTask } from '../timing/timers.js';
import { type Exit, exitFor, outranks, rank, thrownBy } from './exit.js';

/** How long a context may keep the thread before cancellations and other tabs are served. */
const SLICE_MS = 8;
/** How long user code gets to notice a STOP before its block ends without it. */
const STOP_GRACE_MS = 20;

/**
 * The exit that a context is in the middle of. It is kept here and not only thrown, so that a
 * user's `catch` cannot cancel it, and so that it can be raised from outside while the context waits.
 */
export class Unwinding {
  #pending: Exit | undefined;
  #closed = false;
  /**
   * This uses `Date`, because it is read for each statement and costs a third of
   * `performance.now()`. If the clock jumps, a slice merely ends early.
   */
  #sliceStart = Date.now();
  /**
   * There must be no pause before the first statement, or a later call of the same tab could
   * overtake it.
   */
  #checksBeforeFirstPause = 4;
  #wake: ((thrown: unknown) => void) | undefined;
  #cancelAbandon: (() => void) | undefined;
  readonly #abandon: () => void;

  /**
   * `abandon` gives up on the user code that the innermost block is waiting for. `resumed` must be
   * called before a statement or user code runs, because either may keep the thread for good.
   */
  constructor(
    abandon: () => void,
    readonly resumed: () => void,
  ) {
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
    this.#scheduleAbandon();
    return thrown;
  }

  /**
   * Records a thrown value as the pending exit if a user's `catch` must not swallow it. Returns
   * what to rethrow.
   */
  recordThrown(thrown: unknown): unknown {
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

  /**
   * Like `take`, after a throw: returns the pending exit, or else the exit for the thrown value.
   */
  takeFor(thrown: unknown): Exit {
    this.recordThrown(thrown);
    return this.take() ?? exitFor(thrown);
  }

  /**
   * Waits for something outside the context. If an exit is raised first, it calls `cancel` and
   * rejects.
   */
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
    if (this.#checksBeforeFirstPause > 0) {
      this.#checksBeforeFirstPause -= 1;
      return undefined;
    }
    if (Math.abs(Date.now() - this.#sliceStart) < SLICE_MS) return undefined;
    return nextTask().then(() => {
      this.#sliceStart = Date.now();
    });
  }

  close(): void {
    this.#closed = true;
    this.#pending = undefined;
    this.#cancelAbandon?.();
  }

  /**
   * A body that awaits a promise of its own would never see the STOP, and would keep its locks. It
   * is abandoned after a grace period.
   */
  #scheduleAbandon(): void {
    if (this.#cancelAbandon || !this.#pending || rank[this.#pending.kind] < rank.stop) return;
    this.#cancelAbandon = after(STOP_GRACE_MS, () => {
      this.#cancelAbandon = undefined;
      if (this.#pending && rank[this.#pending.kind] >= rank.stop) this.#abandon();
      this.#scheduleAbandon();
    });
  }
}
