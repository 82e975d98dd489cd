import type { Journal } from './journal.js';

/** Thrown in a holder of the lock that waits for a commit, when that commit waits for the lock. */
const GIVE_WAY = Symbol('give way');

const ignore = (): void => {};

/** Lets one piece of work at a time change the stored checkpoint, or read it as a whole. */
export class CheckpointLock {
  /** While it is set, nothing may be committed. */
  commitsPaused: Promise<unknown> | undefined;

  readonly #journal: Journal;
  readonly #released: () => void;
  #holder: Promise<void> | undefined;
  #urgent: Promise<void> | undefined;
  #interruptWait: (() => void) | undefined;

  constructor(journal: Journal, released: () => void) {
    this.#journal = journal;
    this.#released = released;
  }

  get isHeld(): boolean {
    return this.#busy !== undefined;
  }

  /** Whether a commit is waiting for the lock. */
  get isWanted(): boolean {
    return this.#urgent !== undefined;
  }

  /**
   * `work` may wait for commits only through `cut` and `withoutCommits`. If they need the lock to
   * make room, it is started again afterwards, so it must store nothing before that wait.
   */
  async hold<Value>(work: () => Promise<Value>): Promise<Value> {
    for (;;) {
      while (this.#busy) await this.#busy;
      const working = work();
      this.#holder = working.then(ignore, ignore).then(() => {
        this.#holder = undefined;
        this.#released();
      });
      try {
        return await working;
      } catch (thrown) {
        if (thrown !== GIVE_WAY) throw thrown;
      }
    }
  }

  /** For the journal's write, which goes before all others that wait. */
  holdUrgently(work: () => Promise<void>): Promise<void> {
    const working = Promise.resolve(this.#holder).then(work);
    this.#urgent = working.catch(ignore).then(() => {
      this.#urgent = undefined;
      this.#released();
    });
    this.#interruptWait?.();
    return working;
  }

  /** Makes the latest commit the last of its segment, and waits until it is durable. */
  cut(): Promise<void> {
    return this.#waitFor(this.#journal.cut());
  }

  /** Runs `work` once all commits are durable or lost, and lets no other be made meanwhile. */
  async withoutCommits<Value>(work: () => Promise<Value>): Promise<Value> {
    const working = this.#waitFor(this.#journal.durable()?.catch(ignore)).then(work);
    this.commitsPaused = working.then(ignore, ignore).then(() => {
      this.commitsPaused = undefined;
    });
    await this.commitsPaused;
    return working;
  }

  async whenFree(): Promise<void> {
    while (this.#busy) await this.#busy;
  }

  get #busy(): Promise<void> | undefined {
    return this.#urgent ?? this.#holder;
  }

  #waitFor(commits: Promise<void> | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      if (!commits) return resolve();
      this.#interruptWait = () => reject(GIVE_WAY);
      if (this.#urgent) this.#interruptWait();
      commits.then(resolve, reject);
    });
  }
}
