import type { Stoppage, Suspect, Wish } from '../wire/messages.js';
import { Ticker } from './ticker.js';

const TICK_MS = 250;
/**
 * Silence is counted in ticks and not by the clock, so that a tab which was frozen does not take its
 * worker for stuck when both wake.
 */
const TICKS_UNTIL_SILENT = 4;
/** A call that has to stop gets this much longer to end by itself, which spares all others a restart. */
const TICKS_OF_GRACE = 3;
/** If the calls of a tab that has gone are only a guess, the worker may be busy with work of its own. */
const TICKS_OF_GRACE_FOR_A_GUESS = 40;

export interface WatchedWorker {
  ping(): Promise<void>;
  /** Whether this tab is visible or has calls waiting, and so wants to know of a silence. */
  isNeeded(): boolean;
  /** The suspects whose tab has ended. */
  goneAmong(suspects: readonly Suspect[]): Promise<Suspect[]>;
  /** Called at each tick of a silence. The tabs' answers must be reported with `hear`. */
  silent(suspects: readonly Suspect[]): void;
  answering(): void;
  replace(stoppage: Stoppage): void;
}

/** How long others may be kept waiting by a call, and by work that belongs to none. */
export interface BusyTimeouts {
  readonly call: number;
  readonly other: number;
}

interface Silence {
  ticks: number;
  /** The wishes since the last tick, and the number of ticks for which each was heard. */
  readonly wishes: Set<Wish>;
  readonly heard: Record<Wish, number>;
  /** The suspects whose tab has ended. */
  gone: readonly Suspect[];
}

/**
 * Watches the worker from the leader's page. Nothing can interrupt a statement or a loop that never
 * ends, so the worker has to be replaced. That costs everybody their open transactions. So it is
 * done only if the call that keeps the worker has to stop anyway, or keeps others waiting too long.
 */
export class Watchdog {
  readonly #worker: WatchedWorker;
  readonly #busyTimeouts: BusyTimeouts;
  readonly #ticker = new Ticker(TICK_MS, () => this.#tick());
  #suspects: readonly Suspect[] = [];
  #reportedAt = 0;
  /** Absent while no ping is on its way. */
  #silence: Silence | undefined;

  constructor(worker: WatchedWorker, busyTimeouts: BusyTimeouts) {
    this.#worker = worker;
    this.#busyTimeouts = busyTimeouts;
    this.wake();
  }

  /** Somebody needs the worker, so it is checked at least once more. */
  wake(): void {
    this.#ticker.wake();
  }

  /** The worker's word on which calls may be keeping it from now on. */
  noteSuspects(suspects: readonly Suspect[]): void {
    this.#suspects = suspects;
    this.#reportedAt = performance.now();
    // The ping may lie behind a long queue of requests, so this is a sign of life too.
    if (this.#silence?.ticks) this.#answered(newSilence());
    this.wake();
  }

  hear(wish: Wish | undefined): void {
    if (wish) this.#silence?.wishes.add(wish);
  }

  stop(): void {
    this.#ticker.stop();
    this.#answered(undefined);
  }

  #answered(next: Silence | undefined): void {
    if (this.#silence && this.#silence.ticks >= TICKS_UNTIL_SILENT) this.#worker.answering();
    this.#silence = next;
  }

  #tick(): void {
    const silence = this.#silence;
    if (!silence) {
      this.#silence = newSilence();
      void this.#worker.ping().then(() => this.#pingAnswered());
    } else if (++silence.ticks >= TICKS_UNTIL_SILENT) {
      this.#judge(silence);
    }
  }

  #pingAnswered(): void {
    this.#answered(undefined);
    if (this.#suspects.length === 0 && !this.#worker.isNeeded()) this.#ticker.sleep();
  }

  #judge(silence: Silence): void {
    const suspects = this.#suspects;
    const sinceReport = performance.now() - this.#reportedAt;
    const late = suspects.filter(({ stopsIn = Infinity }) => stopsIn < sinceReport);
    const { wishes, heard, gone } = silence;
    if (late.length > 0) wishes.add('stop');
    // One that has gone among several may be innocent, and must not cost a busy worker its life.
    if (gone.length > 0 && gone.length === suspects.length) wishes.add('leave');
    for (const wish of wishes) heard[wish] += 1;
    wishes.clear();

    const graceToLeave = suspects[0]?.isGuess ? TICKS_OF_GRACE_FOR_A_GUESS : TICKS_OF_GRACE;
    const busyTimeout = this.#busyTimeouts[suspects.length > 0 ? 'call' : 'other'];
    if (heard.stop >= TICKS_OF_GRACE || heard.leave >= graceToLeave) {
      this.#worker.replace({ cause: 'stop', calls: late });
    } else if (heard.wait * TICK_MS >= busyTimeout) {
      // Calls that nobody waits for are blamed first. If that is wrong, the culprit is next time.
      this.#worker.replace({ cause: 'busy', calls: gone.length > 0 ? gone : suspects });
    } else {
      this.#worker.silent(suspects);
      void this.#worker.goneAmong(suspects).then((found) => (silence.gone = found));
    }
  }
}

function newSilence(): Silence {
  return { ticks: 0, wishes: new Set(), heard: { stop: 0, leave: 0, wait: 0 }, gone: [] };
}
