import { HoldfastError } from '../../../engine/src/index.js';
import { after, type CallName, hasCode, type Keyring } from '../../../engine/src/internal.js';
import type { Stoppage, Suspect, Term, Wish } from '../wire/messages.js';
import { names } from '../wire/names.js';
import { heldLocks, watchLock } from '../wire/web-locks.js';
import { askNewWorker, EngineWorker } from './engine-worker.js';
import type { TabOptions } from './tab-options.js';
import { Watchdog } from './watchdog.js';

/** A worker that dies this often within the time is not started again. */
const DEATHS = { most: 3, withinMs: 60_000 };
const DEFAULT_BUSY_TIMEOUT_MS = 30_000;
/** If the store fails again this soon, a new worker was no cure. */
const STORE_RETRY_PAUSE_MS = 30_000;
/** How long other tabs get to find that they can reach the store, and to take over. */
const OTHER_TABS_MS = 3000;

export interface SupervisorEvents {
  /** A new worker is loading. */
  starting(): void;
  /** The worker has opened the database, and serves this tab on `port`. */
  opened(port: Worker, term: Term): void;
  /** This tab has no worker now. It is also called if there was none before. */
  stopped(): void;
  /** The worker has ended by itself. A restart or `failed` follows. */
  died(): void;
  /** The worker does not answer. This is repeated until `answering`. */
  silent(term: Term, suspects: readonly Suspect[]): void;
  answering(): void;
  /** The silent worker is about to be replaced. */
  replacing(term: Term, stoppage: Stoppage): void;
  /** No worker of this page can reach the store. */
  storeLost(term: Term): void;
  needsDatabase(): boolean;
  /** Another tab's worker has claimed the store. */
  superseded(): void;
  /** The database cannot be opened, or the worker keeps dying. */
  failed(error: unknown): void;
}

/** Runs this tab's own worker, and replaces it when it dies, is stuck, or loses the store. */
export class WorkerSupervisor {
  readonly #options: TabOptions;
  readonly #events: SupervisorEvents;
  #worker: EngineWorker | undefined;
  /** Ends the watch for the worker's death, so that a deliberate stop does not count as one. */
  #watch: AbortController | undefined;
  #watchdog: Watchdog | undefined;
  #deaths: number[] = [];
  /** The calls for which a worker was replaced. A tab fails its own, but sync's need to be told. */
  readonly #stopped: CallName[] = [];
  /** Multiplies the busy timeout for work that belongs to no call, so that slow work can end at last. */
  #patience = 1;
  #storeRetriedAt = -Infinity;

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
      const request = { name, visitor: tabInfo, salvage, stopped: this.#stopped, ...credentials };
      const {
        term,
        access,
        port,
        busyTimeout = DEFAULT_BUSY_TIMEOUT_MS,
      } = await worker.open(request);
      if (this.#worker !== worker) return;
      credentials.access = access;
      // A worker that salvages holds no lock, so its death cannot be seen.
      if (!salvage) {
        this.#watch = new AbortController();
        watchLock(names.engine(name, term), this.#watch.signal, () => this.#died());
      }
      const watchdog = this.#watchdogFor(worker, term, busyTimeout);
      this.#watchdog = watchdog;
      worker.onRunning = (suspects) => watchdog.noteSuspects(suspects);
      worker.onStoreFailed = () => void this.#storeFailed(worker, term);
      this.#events.opened(port, term);
    } catch (thrown) {
      if (this.#worker !== worker) return;
      // Another tab claimed the store while this one was opening it.
      if (hasCode(thrown, 'LEADER_LOST')) this.#events.superseded();
      else this.#events.failed(thrown);
    }
  }

  /** Somebody needs the worker, so it has to be watched. */
  wake(): void {
    this.#watchdog?.wake();
  }

  /** Takes a tab's answer to `silent`. */
  hear(wish: Wish | undefined): void {
    this.#watchdog?.hear(wish);
  }

  /** Whether a new worker of this page could use IndexedDB. */
  async canReachStore(): Promise<boolean> {
    const { worker, name } = this.#options;
    return (await askNewWorker(worker, (it) => it.reachesStore(name))) ?? false;
  }

  /** Closes the engine, which waits until all commits have reached the store. */
  async closeEngine(): Promise<void> {
    await this.#worker?.close();
  }

  stop(): void {
    this.#watch?.abort();
    this.#watchdog?.stop();
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#events.stopped();
  }

  #watchdogFor(worker: EngineWorker, term: Term, busyTimeout: number): Watchdog {
    const events = this.#events;
    return new Watchdog(
      {
        ping: () => worker.ping(),
        isNeeded: () => events.needsDatabase(),
        goneAmong: async (suspects) => {
          const held = await heldLocks();
          return suspects.filter(
            ({ link }) => link && !held.has(names.link(this.#options.name, link)),
          );
        },
        silent: (suspects) => events.silent(term, suspects),
        answering: () => events.answering(),
        replace: (stoppage) => {
          if (stoppage.cause === 'busy' && stoppage.calls.length === 0) this.#patience *= 2;
          this.#stopped.push(...stoppage.calls);
          events.replacing(term, stoppage);
          void this.start();
        },
      },
      { call: busyTimeout, other: busyTimeout * this.#patience },
    );
  }

  /** WebKit can lose IndexedDB for one worker or one page, while a new one reaches it. */
  async #storeFailed(worker: EngineWorker, term: Term): Promise<void> {
    if (performance.now() - this.#storeRetriedAt < STORE_RETRY_PAUSE_MS) return worker.carryOn();
    this.#storeRetriedAt = performance.now();
    const canReachStore = await this.canReachStore();
    if (this.#worker !== worker) return;
    if (canReachStore) return this.start();
    this.#events.storeLost(term);
    after(OTHER_TABS_MS, () => worker.carryOn());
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
