import { after } from '../../../engine/src/internal.js';
import { names } from '../wire/names.js';
import { aborted } from '../wire/web-locks.js';

const PING_INTERVAL_MS = 400;
/** Counted in pings, not by the clock: a tab that was frozen itself has not heard silence. */
const UNANSWERED_PINGS = 4;
/** Long enough for the tab that took over to have answered the others' pings. */
const TAKEOVER_GUARD_MS = 1000;

export interface Candidate {
  /** This tab leads until `deposed` aborts. */
  lead(deposed: AbortSignal): void;
  /** Asks the leader for a sign of life, which comes back through `heard`. */
  ping(): void;
  /** Whether this tab needs the database enough to take it from a leader that is silent. */
  isKeen(): boolean;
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
  readonly #timer: ReturnType<typeof setInterval>;
  /** Ends the present request for the lock, whether it is waiting or has been granted. */
  #bid = new AbortController();
  #leading = false;
  #unanswered = 0;
  #withdrawn = false;

  constructor(name: string, candidate: Candidate) {
    this.#name = name;
    this.#candidate = candidate;
    this.#timer = setInterval(() => this.#probe(), PING_INTERVAL_MS);
    this.#stand(false);
  }

  get leading(): boolean {
    return this.#leading;
  }

  heard(): void {
    this.#unanswered = 0;
  }

  /** Takes the lead from whoever has it. */
  seize(): void {
    if (!this.#leading) this.#stand(true);
  }

  /** Gives up the lead and joins the end of the queue. */
  stepDown(): void {
    this.#stand(false);
  }

  withdraw(): void {
    this.#withdrawn = true;
    clearInterval(this.#timer);
    this.#end();
  }

  #stand(steal: boolean): void {
    if (this.#withdrawn) return;
    this.#end();
    const { signal } = (this.#bid = new AbortController());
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
    this.#bid.abort();
  }

  #probe(): void {
    if (this.#leading || !this.#candidate.isKeen()) return this.heard();
    if (this.#unanswered++ < UNANSWERED_PINGS) return this.#candidate.ping();
    const takeOver = async (guard: Lock | null): Promise<void> => {
      // The tab that holds the guard may have frozen too, so patience with it has an end.
      const overdue = this.#unanswered > UNANSWERED_PINGS * 2;
      if (this.#unanswered <= UNANSWERED_PINGS || !(guard ?? overdue))
        return this.#candidate.ping();
      this.seize();
      await new Promise<void>((resolve) => after(TAKEOVER_GUARD_MS, resolve));
    };
    navigator.locks
      .request(names.takeover(this.#name), { ifAvailable: true }, takeOver)
      .catch(() => {});
  }
}
