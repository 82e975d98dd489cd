import { HoldfastError } from '../../../engine/src/index.js';
import { hasCode, type Keyring } from '../../../engine/src/internal.js';
import type { Term } from '../wire/messages.js';
import { names } from '../wire/names.js';
import { watchLock } from '../wire/web-locks.js';
import { EngineWorker } from './engine-worker.js';
import type { TabOptions } from './tab-options.js';

/** A worker that dies this often within the time is not started again. */
const DEATHS = { most: 3, withinMs: 60_000 };

export interface SupervisorEvents {
  /** A new worker is loading. */
  starting(): void;
  /** The worker has opened the database, and serves this tab on `port`. */
  opened(port: Worker, term: Term): void;
  /** This tab has no worker now. It is also called if there was none before. */
  stopped(): void;
  /** The worker has ended by itself. A restart or `failed` follows. */
  died(): void;
  /** Another tab's worker has claimed the store. */
  superseded(): void;
  /** The database cannot be opened, or the worker keeps dying. */
  failed(error: unknown): void;
}

/** Runs this tab's own worker, and restarts it when it dies. */
export class WorkerSupervisor {
  readonly #options: TabOptions;
  readonly #events: SupervisorEvents;
  #worker: EngineWorker | undefined;
  /** Ends the watch for the worker's death, so that a deliberate stop does not count as one. */
  #watch: AbortController | undefined;
  #deaths: number[] = [];

  constructor(options: TabOptions, events: SupervisorEvents) {
    this.#options = options;
    this.#events = events;
  }

  /** True from `start` until `stop`, even while the worker is still loading. */
  get isStarted(): boolean {
    return this.#worker !== undefined;
  }

  get keyring(): Keyring | undefined {
    return this.#worker?.keyring;
  }

  /** Starts a worker in place of any that is running, and opens the database in it. */
  async start(): Promise<void> {
    const { name, tabInfo, salvage, credentials } = this.#options;
    this.stop();
    const worker = new EngineWorker(this.#options.worker);
    this.#worker = worker;
    worker.onSuperseded = () => {
      if (this.#worker === worker) this.#events.superseded();
    };
    this.#events.starting();
    try {
      const request = { name, visitor: tabInfo, salvage, ...credentials };
      const { term, access, port } = await worker.open(request);
      if (this.#worker !== worker) return;
      credentials.access = access;
      // A worker that salvages holds no lock, so its death cannot be seen.
      if (!salvage) {
        this.#watch = new AbortController();
        watchLock(names.engine(name, term), this.#watch.signal, () => this.#died());
      }
      this.#events.opened(port, term);
    } catch (thrown) {
      if (this.#worker !== worker) return;
      // Another tab claimed the store while this one was opening it.
      if (hasCode(thrown, 'LEADER_LOST')) this.#events.superseded();
      else this.#events.failed(thrown);
    }
  }

  /** Closes the engine, which waits until all commits have reached the store. */
  async closeEngine(): Promise<void> {
    await this.#worker?.close();
  }

  stop(): void {
    this.#watch?.abort();
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#events.stopped();
  }

  #died(): void {
    const now = performance.now();
    this.#deaths = [...this.#deaths.filter((time) => now - time < DEATHS.withinMs), now];
    this.#events.died();
    if (this.#deaths.length < DEATHS.most) {
      void this.start();
      return;
    }
    const message = `The database's worker has died ${DEATHS.most} times in a minute, and is not started again.`;
    this.#events.failed(new HoldfastError('WORKER_FAILED', message));
  }
}
