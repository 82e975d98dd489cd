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

export interface WatchedWorker {
  ping(): Promise<void>;
  /** Whether this tab is visible or has calls waiting, and so wants to know of a silence. */
  isNeeded(): boolean;
  /** Whether the tab behind a follower's link has ended. */
  isGone(link: string): Promise<boolean>;
  /** Called at each tick of a silence. The tabs' answers must be reported with `hear`. */
  silent(suspects: readonly Suspect[]): void;
  answering(): void;
  replace(stoppage: Stoppage): void;
}

interface Silence {
  ticks: number;
  /** The ticks for which a suspect has had to stop, and for which an innocent call has waited. */
  overdue: number;
  waited: number;
  readonly wishes: Set<Wish>;
}

/**
 * Watches the worker from the leader's page. Nothing can interrupt a statement or a loop that never
 * ends, so the worker has to be replaced. That costs everybody their open transactions. So it is
 * done only if the call that keeps the worker has to stop anyway, or keeps others waiting too long.
 */
export class Watchdog {
  readonly #worker: WatchedWorker;
  readonly #busyTimeout: number;
  readonly #ticker = new Ticker(TICK_MS, () => this.#tick());
  #suspects: readonly Suspect[] = [];
  #reportedAt = 0;
  /** Absent while no ping is on its way. */
  #silence: Silence | undefined;

  constructor(worker: WatchedWorker, busyTimeout: number) {
    this.#worker = worker;
    this.#busyTimeout = busyTimeout;
    this.wake();
  }

  /** Somebody needs the worker, so it is checked at least once more. */
  wake(): void {
    this.#ticker.wake();
  }

  /** The worker's word on which calls may be keeping it from now on. */
  suspect(suspects: readonly Suspect[]): void {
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
    if (late.length > 0 || silence.wishes.has('stop')) silence.overdue += 1;
    if (silence.wishes.has('wait')) silence.waited += 1;
    silence.wishes.clear();

    if (silence.overdue >= TICKS_OF_GRACE) {
      this.#worker.replace({ calls: late, cause: 'stop' });
    } else if (silence.waited * TICK_MS >= this.#busyTimeout) {
      this.#worker.replace({ calls: suspects, cause: 'busy' });
    } else {
      this.#worker.silent(suspects);
      void this.#areAllGone(suspects).then((areGone) => areGone && silence.wishes.add('stop'));
    }
  }

  /** One that has gone among several may be innocent, and must not cost a busy worker its life. */
  async #areAllGone(suspects: readonly Suspect[]): Promise<boolean> {
    for (const { link } of suspects) if (!link || !(await this.#worker.isGone(link))) return false;
    return suspects.length > 0;
  }
}

const newSilence = (): Silence => ({ ticks: 0, overdue: 0, waited: 0, wishes: new Set() });
