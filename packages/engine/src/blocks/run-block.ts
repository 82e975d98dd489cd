import type { Finalizer } from '../api/block-hooks.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { limitExceeded, limits } from '../errors/limits.js';
import type { BlockForm, Options } from './block-forms.js';
import { isCondition, report } from './conditions.js';
import { type Exit, exitFor, NO_UNDO } from './exit.js';
import { Frame, type Stack } from './frame.js';
import { type Iteration, runClause, runIteration } from './iteration.js';
import { nextMove } from './loop-protection.js';

/** Feeds a `for` block. */
export interface Source {
  /**
   * The next item, or `undefined` at the end. If fetching an item fails, the next call skips it,
   * unless `again` is true.
   */
  next(again: boolean): object | undefined | Promise<object | undefined>;
  close(): void;
}

export interface BlockPlan {
  readonly form: BlockForm;
  readonly options: Options;
  /** The label, unless the options give one. */
  readonly label?: string;
  /** Gets the handle, then the source's item if there is a source, then the counter. */
  readonly body: (handle: never, item: never, counter: never) => unknown;
  /** Opens the source. A failure here is a failure to start, and goes to the enclosing block. */
  readonly open?: () => Source | Promise<Source>;
  readonly finish?: Iteration['finish'];
  /** Called if the block's last iteration committed and it ends without an error. */
  readonly succeeded?: () => void;
}

/**
 * Blocks nest synchronously. At each multiple of this depth a block awaits once, so that
 * JavaScript's call stack does not overflow.
 */
const DEPTH_PER_STACK = 32;

/** Runs a block of any form to its end. */
export async function runBlock(stack: Stack, plan: BlockPlan): Promise<unknown> {
  const run = new BlockRun(stack, plan);
  const { frame } = run;
  let exit: Exit | undefined;
  try {
    const starting = run.start();
    if (starting) await starting;
    exit = await run.loop();
  } catch (thrown) {
    exit = stack.unwinding.takeFor(thrown);
    if (!run.started) await run.notifyFinalizers((each) => each.failed?.(thrown));
  }
  run.release();
  if (frame.finalizers) await run.notifyFinalizers((each) => each.finished?.());
  return run.end(exit);
}

class BlockRun implements Iteration {
  readonly frame: Frame;
  readonly finish: Iteration['finish'];
  result: unknown;
  started = false;

  readonly #startTime: number;
  #source: Source | undefined;
  #item: unknown;
  /**
   * The error from fetching the item. It is thrown inside the iteration, so the block's handlers
   * get it.
   */
  #failure: { thrown: unknown } | undefined;
  #counter = 0;
  #iterations = 0;
  #undone = 0;

  constructor(
    readonly stack: Stack,
    readonly plan: BlockPlan,
  ) {
    const { form, options, label } = plan;
    this.frame = new Frame(stack, form, options, options.label ?? label);
    this.finish = plan.finish;
    this.#startTime = stack.settings.statistics ? performance.now() : 0;
  }

  start(): Promise<void> | undefined {
    const { stack, frame, plan } = this;
    if (frame.parent) frame.parent.child = frame;
    stack.top = frame;
    if (plan.options.finalizers) frame.finalizers = new Set(plan.options.finalizers);
    if (stack.listeners.length > 0) stack.notifyListeners((each) => each.blockStart?.(frame.info));
    if (frame.depth >= limits.nesting.most) {
      throw stack.unwinding.raise({
        kind: 'abnormal',
        error: limitExceeded('nesting', frame.name),
      });
    }
    if (plan.open || frame.depth % DEPTH_PER_STACK === DEPTH_PER_STACK - 1) return this.#open();
    this.started = true;
    return undefined;
  }

  async #open(): Promise<void> {
    this.#source = await this.plan.open?.();
    this.started = true;
  }

  body(handle: never): unknown {
    if (this.#failure) throw this.#failure.thrown;
    const counter = this.#counter as never;
    return this.plan.body(handle, this.#source ? (this.#item as never) : counter, counter);
  }

  async loop(): Promise<Exit | undefined> {
    const { stack, frame } = this;
    const { from = 1, by = 1, to, while: condition } = frame.options;
    let steps = 0;
    let retries = 0;
    for (;;) {
      const pause = stack.unwinding.pauseIfDue();
      if (pause) await pause.then(stack.unwinding.resumed);

      if (!frame.retrying) this.#counter = from + by * steps++;
      if (this.#source && (!frame.retrying || this.#failure) && !stack.unwinding.pending) {
        const fetching = this.#fetch(this.#source);
        if (fetching) await fetching;
        if (!this.#item && !this.#failure) return undefined;
      }
      if (!frame.retrying && !stack.unwinding.pending) {
        if (typeof to === 'number' && !this.#within(to)) return undefined;
        if ((typeof to === 'function' || condition) && !(await this.#shouldContinue()))
          return undefined;
      }
      if (frame.finalizers && this.#iterations > 0) {
        await this.notifyFinalizers((each) => (frame.retrying ? each.retry?.() : each.iterate?.()));
      }

      const inputs = stack.inputs;
      const exit = await runIteration(frame, this);
      this.#iterations += 1;
      if (frame.undone) this.#undone += 1;
      if (exit && (exit.kind !== 'jump' || exit.target < frame.depth)) return exit;

      const hadInput = stack.inputs !== inputs;
      const defaultMove = frame.loops ? 'next' : 'leave';
      const move = exit ? nextMove(frame, exit, hadInput) : defaultMove;
      if (move === 'leave') return exit;
      frame.retrying = move === 'retry';
      retries = frame.retrying && !hadInput ? retries + 1 : 0;
      if (retries > stack.settings.maxRetries) return this.#tooManyRetries();
      if (!frame.retrying) frame.endIteration();
    }
  }

  #fetch(source: Source): Promise<void> | undefined {
    const fetched = (item: unknown): void => {
      this.#item = item;
    };
    const failed = (thrown: unknown): void => {
      this.#failure = { thrown };
    };
    this.#item = this.#failure = undefined;
    try {
      const item = source.next(this.frame.retrying);
      if (item instanceof Promise) return item.then(fetched, failed);
      fetched(item);
    } catch (thrown) {
      failed(thrown);
    }
    return undefined;
  }

  #within(last: number): boolean {
    return (this.frame.options.by ?? 1) > 0 ? this.#counter <= last : this.#counter >= last;
  }

  async #shouldContinue(): Promise<boolean> {
    const { frame } = this;
    const { to, while: condition } = frame.options;
    const { exit, value } = await runClause(frame, async () => {
      if (typeof to === 'function' && !this.#within(await to())) return false;
      return condition ? condition() : true;
    });
    if (!exit) return Boolean(value);
    const thrown = frame.unwinding.raise(exit);
    // A STOP between iterations is still this block's to handle.
    if (exit.kind === 'stop') return true;
    throw thrown;
  }

  #tooManyRetries(): Exit {
    const message =
      `Stopped: ${this.frame.name} was retried ${this.stack.settings.maxRetries} times without ` +
      'user input. Make the body give up when isRetry() keeps being true, or raise maxRetries.';
    return { kind: 'stop', error: new HoldfastError('STOPPED', message) };
  }

  notifyFinalizers(hook: (finalizer: Finalizer) => unknown): Promise<void> | undefined {
    const { finalizers, hookErrors } = this.frame;
    return hookErrors.each([...(finalizers ?? [])], (each) => finalizers?.has(each) && hook(each));
  }

  release(): void {
    this.#source?.close();
    this.frame.endIteration();
  }

  /** Pops the block, and returns its result or throws its exit into the enclosing body. */
  end(ending: Exit | undefined): unknown {
    const { stack, frame } = this;
    if (stack.listeners.length > 0) {
      if (isCondition(ending)) report(frame, ending);
      stack.notifyListeners((each) => each.blockEnd?.(frame.info));
    }
    stack.top = frame.parent;
    if (frame.parent) {
      frame.parent.child = undefined;
      frame.parent.reported = frame.reported ?? frame.parent.reported;
    }
    stack.settings.statistics?.add(stack.context.name, frame, {
      iterations: this.#iterations,
      undone: this.#undone,
      milliseconds: performance.now() - this.#startTime,
    });

    let exit = ending;
    const hookError = frame.takeHookError();
    if (hookError && !(exit && 'error' in exit)) {
      // A jump that still has to undo an outer block must not be replaced by an error, which could
      // be caught. The hook's error is passed to the parent instead.
      const mustGoOn = exit?.kind === 'jump' && exit.undo < frame.depth;
      if (mustGoOn) frame.parent?.hookErrors.keep(hookError.error);
      else exit = exitFor(hookError.error);
    }

    if (exit?.kind === 'jump' && exit.target === frame.depth) {
      if (exit.action === 'returnError') {
        if (frame.kind === 'function') return null;
        throw stack.unwinding.recordThrown(returnedError(exit.value, frame));
      }
      if (exit.undo === NO_UNDO && !frame.undone) this.plan.succeeded?.();
    } else if (exit) {
      if (frame.parent) throw stack.unwinding.raise(exit);
      if ('error' in exit) throw exit.error;
    } else {
      this.plan.succeeded?.();
    }
    return frame.loops ? undefined : this.result;
  }
}

function returnedError(given: unknown, frame: Frame): unknown {
  if (given !== undefined && typeof given !== 'string') return given;
  return new HoldfastError('RETURNED_ERROR', given ?? `An error was returned by ${frame.name}.`);
}
