import { HoldfastError } from '../errors/holdfast-error.js';
import { after } from '../timing/timers.js';
import type { Stop } from './exit.js';
import type { Frame, Stack } from './frame.js';

/** The `stopAfter` of one iteration. */
export class TimeLimit {
  /** When it runs out, by `performance.now()`. */
  readonly deadline: number;
  readonly #outer: Stack['timeLimit'];
  readonly #cancel: () => void;
  #over = false;

  constructor(
    readonly frame: Frame,
    readonly milliseconds: number,
  ) {
    const { stack } = frame;
    this.deadline = performance.now() + milliseconds;
    this.#outer = stack.timeLimit;
    if (this.deadline < stack.deadline) stack.timeLimit = this;
    this.#cancel = after(milliseconds, () => this.#timeIsUp());
  }

  /**
   * Ends the limit. Returns the STOP if time ran out while the thread was too busy to run the
   * timer.
   */
  end(): Stop | undefined {
    const late = !this.#over && performance.now() > this.deadline;
    this.#over = true;
    this.#cancel();
    this.frame.stack.timeLimit = this.#outer;
    // The watchdog must hear that the limit has ended. Between the iterations of a loop that is left
    // out for speed, unless a commit comes between them, which may take long.
    const { loops, scope, unwinding } = this.frame;
    const commitsNext = scope !== undefined && !scope.parent;
    if (!loops || commitsNext) unwinding.resumed();
    return late ? this.#stop() : undefined;
  }

  /** Raises the STOP. Returns what to throw. */
  expire(): unknown {
    this.#over = true;
    return this.frame.unwinding.raise(this.#stop());
  }

  #timeIsUp(): void {
    if (this.#over) return;
    const { stack, depth } = this.frame;
    const inFinally = stack.top?.nearest((frame) => frame.afterFinally && frame.depth > depth);
    if (inFinally) inFinally.afterFinally!.push(() => this.#timeIsUp());
    else this.expire();
  }

  #stop(): Stop {
    const message = `Stopped: ${this.frame.name} ran past its stopAfter of ${this.milliseconds} ms.`;
    return { kind: 'stop', error: new HoldfastError('STOPPED', message), within: this.frame.depth };
  }
}
