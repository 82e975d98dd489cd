import type { Stack } from '../../blocks/frame.js';
import type { CallName, RunningCall } from '../../protocol/messages.js';
import { after, firstTask } from '../../timing/timers.js';

/** A call that is alone stays reported for this long, which spares it a report for each step. */
const REPORT_HOLDS_MS = 20;
/** A loop moves its deadline with each iteration. A move smaller than this is not worth a report. */
const DEADLINE_SLACK_MS = 250;
/** Calls that take turns this often without giving up the thread are reported together, once. */
const MOST_TURNS = 20;
/** A review lists every candidate. So that it costs a fixed share of the time, it is put off for a crowd. */
const CROWD = { from: 16, delayEachMs: 0.1 };

const hasMoved = ({ deadline }: Stack, reported: number): boolean =>
  Math.abs(deadline - reported) > DEADLINE_SLACK_MS;

interface Watched {
  readonly name: CallName;
  /** Its work goes on after awaits that no stack sees, as that of a restore does. */
  readonly isOpaque: boolean;
  /** How often it has taken the thread from a rival since the last review. */
  turns: number;
}

/**
 * Reports which calls may be keeping the thread. A thread in an endless statement can say nothing,
 * so it reports beforehand, whenever another call takes over. Whoever watches from another thread
 * then knows from the last report whom to blame for a silence.
 */
export class ThreadWatch {
  /** Nothing is tracked until this is set. */
  report: ((suspects: readonly RunningCall[]) => void) | undefined;

  readonly #stopped: CallName[];
  readonly #calls = new Map<Stack, Watched>();
  /** The stacks that have run since the last review, or that it found could run unnoticed. */
  readonly #candidates = new Set<Stack>();
  /** The stacks that have had more than `MOST_TURNS` since the last review, with their reported deadlines. */
  readonly #alternating = new Map<Stack, number>();
  #reported: Stack | CallName | 'nobody' | 'guesses' | 'alternating' = 'nobody';
  #reportedDeadline = Infinity;
  #cancelTimer: (() => void) | undefined;
  #isReviewDue = false;

  /** `stopped` lists the calls for which an earlier engine was replaced. */
  constructor(stopped: readonly CallName[] = []) {
    this.#stopped = [...stopped];
  }

  /** Whether an earlier engine was replaced for this call. It says so only once. */
  takeStop({ tab, call }: CallName): boolean {
    const at = this.#stopped.findIndex((it) => it.tab === tab && it.call === call);
    return at >= 0 && this.#stopped.splice(at, 1).length > 0;
  }

  /** From now on, what runs on this stack counts as that call's work. */
  add(stack: Stack, name: CallName, isOpaque = false): void {
    if (this.report) this.#calls.set(stack, { name, isOpaque, turns: 0 });
  }

  remove(stack: Stack): void {
    this.#calls.delete(stack);
    if (this.#candidates.delete(stack)) this.#reviewLater();
    if (this.#alternating.delete(stack) && this.#reported === 'alternating')
      this.#reportAlternating();
  }

  /** A statement or the app's code is about to run on this stack. */
  resumed(stack: Stack): void {
    if (stack === this.#reported && !hasMoved(stack, this.#reportedDeadline)) return;
    const watched = this.#calls.get(stack);
    if (!watched) return this.runs(undefined);
    this.#candidates.add(stack);
    if (this.#isReviewDue && stack !== this.#reported && ++watched.turns > MOST_TURNS)
      return this.#noteAlternating(stack);
    this.#reportedDeadline = stack.deadline;
    this.#report(stack, [this.#suspectOf(stack)]);
  }

  /** The same for a call that needs no stack. Without a call, it is work that nobody is blamed for. */
  runs(call: CallName | undefined): void {
    if (call) this.#report(call, [call]);
    else if (this.#reported !== 'nobody' && this.#reported !== 'alternating')
      this.#report('nobody', []);
  }

  close(): void {
    this.report = undefined;
    this.#cancelTimer?.();
  }

  /** Endless loops that take turns would otherwise send reports for ever, and each looks like life. */
  #noteAlternating(stack: Stack): void {
    const deadline = this.#reported === 'alternating' ? this.#alternating.get(stack) : undefined;
    if (deadline !== undefined && !hasMoved(stack, deadline)) return;
    this.#alternating.set(stack, stack.deadline);
    this.#reportAlternating();
  }

  #reportAlternating(): void {
    const suspects = Array.from(this.#alternating.keys(), (stack) => this.#suspectOf(stack));
    this.#report('alternating', suspects);
  }

  #report(named: Stack | CallName | 'nobody' | 'alternating', calls: readonly RunningCall[]): void {
    if (!this.report) return;
    this.#reported = named;
    this.report(calls);
    const hasRival = this.#candidates.size > Number(this.#candidates.has(named as Stack));
    if (!hasRival || this.#candidates.size >= CROWD.from) this.#reviewLater();
    // If a rival's timer fired before the review, this call would be blamed for what the rival does.
    else if (!this.#isReviewDue) void firstTask().then(() => this.#review());
    this.#isReviewDue ||= hasRival;
  }

  #reviewLater(): void {
    const delay = REPORT_HOLDS_MS + this.#candidates.size * CROWD.delayEachMs;
    this.#cancelTimer ??= after(delay, () => this.#review());
  }

  /**
   * The app's code goes on unnoticed after a promise of its own, such as that of a `fetch`. So while
   * no call is known to have the thread, each call that awaits such a promise is a suspect.
   */
  #review(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    this.#isReviewDue = false;
    this.#alternating.clear();
    for (const stack of this.#candidates) {
      const watched = this.#calls.get(stack)!;
      watched.turns = 0;
      if (!watched.isOpaque && !stack.top?.isInAppCode) this.#candidates.delete(stack);
    }
    this.#reported = this.#candidates.size > 0 ? 'guesses' : 'nobody';
    this.report?.(
      Array.from(this.#candidates, (it) => ({ ...this.#suspectOf(it), isGuess: true })),
    );
  }

  #suspectOf(stack: Stack): RunningCall {
    const { name } = this.#calls.get(stack)!;
    const stopsIn = stack.deadline - performance.now();
    return stopsIn < Infinity ? { ...name, stopsIn } : name;
  }
}
