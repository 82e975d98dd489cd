import { type Remote, wrap } from 'comlink';
import { HoldfastError } from '../../../engine/src/index.js';
import {
  after,
  fromWire,
  type Keyring,
  messageOf,
  settlesWithin,
} from '../../../engine/src/internal.js';
import type {
  OpenedWorker,
  OpenRequest,
  Suspect,
  WorkerApi,
  WorkerMessage,
} from '../wire/messages.js';

/**
 * A script that is slow to load looks the same as one that never calls `serve`, so a warning comes
 * long before the timeout.
 */
const WARNING_AFTER_MS = 3000;
const START_TIMEOUT_MS = 30_000;
const PROBE_TIMEOUT_MS = 3000;

function failed(problem: string, cause?: unknown): HoldfastError {
  return new HoldfastError('WORKER_FAILED', `The database's worker ${problem}`, { cause });
}

/** A worker as the page that started it sees it. Once it is terminated, its promises never settle. */
export class EngineWorker {
  /** Resolves to the names of the app's procedures when the worker has called `serve`. */
  readonly ready: Promise<readonly string[]>;
  onSuperseded: (() => void) | undefined;
  onRunning: ((suspects: readonly Suspect[]) => void) | undefined;
  onStoreFailed: (() => void) | undefined;
  /** The database's keyring, once it is open and if it is encrypted. */
  keyring: Keyring | undefined;

  #worker: Worker | undefined;
  #api!: Remote<WorkerApi>;
  #cancelTimeout: (() => void) | undefined;

  constructor(start: () => Worker) {
    this.ready = new Promise((resolve, reject) => {
      try {
        const worker = start();
        this.#worker = worker;
        this.#api = wrap(worker);
        worker.addEventListener('message', ({ data }: MessageEvent<WorkerMessage | undefined>) => {
          if (data?.holdfast === 'running') this.onRunning?.(data.suspects);
          if (data?.holdfast === 'storeFailed') this.onStoreFailed?.();
          if (data?.holdfast === 'superseded') this.onSuperseded?.();
          if (data?.holdfast === 'rekeyed') this.keyring = data.keyring;
          if (data?.holdfast !== 'ready') return;
          this.#cancelTimeout?.();
          resolve(data.procedures);
        });
        // Once the worker is ready, this has no effect: an uncaught error in the app's code does
        // not end a worker.
        worker.addEventListener('error', ({ message, filename, lineno }) => {
          const problem = message
            ? `threw as it started: ${message} (${filename}:${lineno})`
            : 'could not be loaded. Check its URL and its imports.';
          reject(failed(problem));
        });
        const late = (ms: number): HoldfastError =>
          failed(`did not call serve(app) within ${ms / 1000} s.`);
        this.#cancelTimeout = after(WARNING_AFTER_MS, () => {
          console.warn(late(WARNING_AFTER_MS).message);
          this.#cancelTimeout = after(START_TIMEOUT_MS - WARNING_AFTER_MS, () =>
            reject(late(START_TIMEOUT_MS)),
          );
        });
      } catch (cause) {
        reject(failed(`could not be started: ${messageOf(cause)}`, cause));
      }
    });
  }

  /** Opens the database. The port is this page's link to it. */
  async open(request: OpenRequest): Promise<OpenedWorker & { port: Worker }> {
    await this.ready;
    const outcome = await this.#api.open(request);
    if ('error' in outcome) throw fromWire(outcome.error);
    this.keyring = outcome.access?.keyring;
    return { ...outcome, port: this.#worker! };
  }

  ping(): Promise<void> {
    return this.#api.ping();
  }

  async reachesStore(name: string): Promise<boolean> {
    const probing = this.ready.then(() => this.#api.reachesStore(name));
    return (await settlesWithin(probing, PROBE_TIMEOUT_MS)) && probing;
  }

  /** Lets the worker report that its store has failed. */
  carryOn(): void {
    void this.#api.carryOn();
  }

  /** Closes the engine, which waits until the other tabs' commits have reached the store. */
  close(): Promise<void> {
    return this.#api.close();
  }

  terminate(): void {
    this.#cancelTimeout?.();
    this.#worker?.terminate();
  }
}

/** Starts a worker only to ask it something. It loads no wasm. If it fails, there is no answer. */
export async function askNewWorker<Answer>(
  start: () => Worker,
  ask: (worker: EngineWorker) => Promise<Answer>,
): Promise<Answer | undefined> {
  const worker = new EngineWorker(start);
  const answer = await ask(worker).catch(() => undefined);
  worker.terminate();
  return answer;
}
