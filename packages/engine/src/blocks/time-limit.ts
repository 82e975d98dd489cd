import { HoldfastError } from '../errors/holdfast-error.js';
import { after } from '../timing/timers.js';
import type { Stop } from './exit.js';
import type { Frame } from './frame.js';

/** The `stopAfter` of one iteration. */
export class TimeLimit {
  readonly #deadline: number;
  readonly #outerDeadline: number;
  readonly #cancel: () => void;
  #over = false;

  constructor(
    readonly frame: Frame,
    readonly milliseconds: number,
  ) {
    this.#deadline = performance.now() + milliseconds;
    this.#outerDeadline = frame.stack.deadline;
    frame.stack.deadline = Math.min(this.#outerDeadline, this.#deadline);
    this.#cancel = after(milliseconds, () => this.#expire());
  }

  /**
   * Ends the limit. Returns the STOP if time ran out while the thread was too busy to run the
   * timer.
   */
  end(): Stop | undefined {
    const late = !this.#over && performance.now() > this.#deadline;
    this.#over = true;
    this.#cancel();
    this.frame.stack.deadline = this.#outerDeadline;
    // What follows is not under the limit. A loop goes on to its next limit, so it need not say so.
    if (!this.frame.loops) this.frame.unwinding.resumed();
    return late ? this.#stop() : undefined;
  }

  #expire(): void {
    if (this.#over) return;
    const { stack, depth } = this.frame;
    const inFinally = stack.top?.nearest((frame) => frame.afterFinally && frame.depth > depth);
    if (inFinally) {
      inFinally.afterFinally!.push(() => this.#expire());
      return;
    }
    this.#over = true;
    stack.unwinding.raise(this.#stop());
  }

  #stop(): Stop {
    const message = `Stopped: ${this.frame.name} ran past its stopAfter of ${this.milliseconds} ms.`;
    return { kind: 'stop', error: new HoldfastError('STOPPED', message), within: this.frame.depth };
  }
}
