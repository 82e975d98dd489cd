import type { Stack } from '../../blocks/frame.js';
import type { RunningCall } from '../../protocol/messages.js';
import { after, nextTask } from '../../timing/timers.js';

/** A call that is alone stays reported for this long, which spares it a report for each step. */
const REPORT_HOLDS_MS = 20;
/** A loop moves its deadline with each iteration. A move smaller than this is not worth a report. */
const DEADLINE_SLACK_MS = 250;

type CallName = Pick<RunningCall, 'tab' | 'call'>;

/**
 * Reports which calls may be keeping the thread. A thread in an endless statement can say nothing,
 * so it reports beforehand, whenever another call takes over. Whoever watches from another thread
 * then knows from the last report whom to blame for a silence.
 */
export class ThreadWatch {
  /** Nothing is tracked until this is set. */
  report: ((suspects: readonly RunningCall[]) => void) | undefined;

  readonly #calls = new Map<Stack, CallName>();
  /** The stacks that have run since the last review, or were found to be in the app's code then. */
  readonly #candidates = new Set<Stack>();
  /** What the last report named: one call, or nobody, or else all that await the app's own promises. */
  #reported: Stack | CallName | 'nobody' | 'several' = 'nobody';
  #reportedDeadline = Infinity;
  #cancelTimer: (() => void) | undefined;
  #isReviewDue = false;

  /** From now on, what runs on this stack counts as that call's work. */
  add(stack: Stack, call: CallName): void {
    if (this.report) this.#calls.set(stack, call);
  }

  remove(stack: Stack): void {
    this.#calls.delete(stack);
    if (this.#candidates.delete(stack)) this.#reviewLater();
  }

  /** A statement or the app's code is about to run on this stack. */
  resumed(stack: Stack): void {
    const hasMoved = Math.abs(stack.deadline - this.#reportedDeadline) > DEADLINE_SLACK_MS;
    if (stack === this.#reported && !hasMoved) return;
    if (!this.#calls.has(stack)) return this.runs(undefined);
    this.#reportedDeadline = stack.deadline;
    this.#candidates.add(stack);
    this.#reportOne(stack, [this.#suspectOf(stack)]);
  }

  /** The same for a call that needs no stack. Without a call, it is work that is certain to end. */
  runs(call: CallName | undefined): void {
    if (call) this.#reportOne(call, [call]);
    else if (this.#reported !== 'nobody') this.#reportOne('nobody', []);
  }

  close(): void {
    this.report = undefined;
    this.#cancelTimer?.();
  }

  #reportOne(named: Stack | CallName | 'nobody', suspects: readonly RunningCall[]): void {
    if (!this.report) return;
    this.#reported = named;
    this.report(suspects);
    const hasRival = this.#candidates.size > Number(this.#candidates.has(named as Stack));
    if (!hasRival) return this.#reviewLater();
    if (!this.#isReviewDue) void nextTask().then(() => this.#review());
    this.#isReviewDue = true;
  }

  #reviewLater(): void {
    this.#cancelTimer ??= after(REPORT_HOLDS_MS, () => this.#review());
  }

  /**
   * The app's code goes on unnoticed after a promise of its own, such as that of a `fetch`. So while
   * no call is known to have the thread, each call that awaits such a promise is a suspect.
   */
  #review(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    this.#isReviewDue = false;
    for (const stack of this.#candidates)
      if (!stack.top?.isInAppCode) this.#candidates.delete(stack);
    this.#reported = this.#candidates.size > 0 ? 'several' : 'nobody';
    this.report?.(Array.from(this.#candidates, (stack) => this.#suspectOf(stack)));
  }

  #suspectOf(stack: Stack): RunningCall {
    const call = this.#calls.get(stack)!;
    const stopsIn = stack.deadline - performance.now();
    return stopsIn < Infinity ? { ...call, stopsIn } : call;
  }
}
