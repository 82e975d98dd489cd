import { after } from '../../../engine/src/internal.js';
import { names } from '../wire/names.js';
import { aborted } from '../wire/web-locks.js';
import { Ticker } from './ticker.js';

const PING_INTERVAL_MS = 400;
/**
 * Silence is counted in pings and not by the clock, so that a tab which was frozen itself does not
 * take the leader for dead when it wakes.
 */
const UNANSWERED_PINGS = 4;
/** Long enough for the tab that took over to have answered the others' pings. */
const TAKEOVER_GUARD_MS = 1000;

export interface Candidate {
  /** This tab leads until `leadLost` aborts. */
  lead(leadLost: AbortSignal): void;
  /** Pings the leader. The answer must be reported with `leaderAnswered`. */
  ping(): void;
  /** Whether this tab needs the database enough to take it from a leader that is silent. */
  needsDatabase(): boolean;
  fail(error: unknown): void;
}

/**
 * Elects one leader among a database's tabs. A Web Lock decides, and passes to the next tab when its
 * holder closes or crashes. A frozen tab keeps its locks, so the others ping it and steal the lock
 * if it stays silent. That is safe because the store refuses a former leader's writes.
 */
export class Election {
  readonly #name: string;
  readonly #candidate: Candidate;
  readonly #ticker = new Ticker(PING_INTERVAL_MS, () => this.#probe());
  /** Ends the present request for the lock, whether it is waiting or has been granted. */
  #lockRequest = new AbortController();
  #leading = false;
  #unanswered = 0;
  #withdrawn = false;
  #isResting = false;

  constructor(name: string, candidate: Candidate) {
    this.#name = name;
    this.#candidate = candidate;
    this.#requestLock(false);
  }

  leaderAnswered(): void {
    this.#unanswered = 0;
  }

  /** This tab may need the database now, so the leader has to be watched. */
  wake(): void {
    if (!this.#leading) this.#ticker.wake();
  }

  /** Takes the lead from whoever has it. */
  takeOver(): void {
    if (!this.#leading) this.#requestLock(true);
  }

  /** Gives up the lead and joins the end of the queue. */
  stepDown(): void {
    this.#requestLock(false);
  }

  /** Gives up the lead, and stays out of the queue for a while. */
  rest(milliseconds: number): void {
    this.#end();
    this.#isResting = true;
    after(milliseconds, () => {
      if (this.#isResting) this.stepDown();
    });
  }

  withdraw(): void {
    this.#withdrawn = true;
    this.#ticker.stop();
    this.#end();
  }

  #requestLock(steal: boolean): void {
    if (this.#withdrawn) return;
    this.#end();
    this.#isResting = false;
    this.wake();
    this.#lockRequest = new AbortController();
    const { signal } = this.#lockRequest;
    const lead = async (): Promise<void> => {
      if (signal.aborted) return;
      this.#leading = true;
      this.#candidate.lead(signal);
      await aborted(signal);
    };
    navigator.locks
      .request(names.leader(this.#name), steal ? { steal } : { signal }, lead)
      .catch((error: unknown) => {
        if (signal.aborted) return;
        // An AbortError that we did not cause means that the lock was stolen.
        if ((error as Error).name === 'AbortError') this.stepDown();
        else this.#candidate.fail(error);
      });
  }

  #end(): void {
    this.#leading = false;
    this.#unanswered = 0;
    this.#lockRequest.abort();
  }

  #probe(): void {
    if (this.#leading || this.#isResting || !this.#candidate.needsDatabase()) {
      this.#ticker.sleep();
      return this.leaderAnswered();
    }
    if (this.#unanswered++ < UNANSWERED_PINGS) return this.#candidate.ping();
    const takeOverIfSilent = async (guard: Lock | null): Promise<void> => {
      // The tab that holds the guard may be frozen too, so the wait for it is limited.
      const overdue = this.#unanswered > UNANSWERED_PINGS * 2;
      const stillSilent = this.#unanswered > UNANSWERED_PINGS;
      const mayTakeOver = guard !== null || overdue;
      if (!stillSilent || !mayTakeOver) return this.#candidate.ping();
      this.takeOver();
      await new Promise<void>((resolve) => after(TAKEOVER_GUARD_MS, resolve));
    };
    navigator.locks
      .request(names.takeover(this.#name), { ifAvailable: true }, takeOverIfSilent)
      .catch(() => {});
  }
}
