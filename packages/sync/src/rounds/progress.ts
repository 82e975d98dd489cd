import { HoldfastError } from '../../../engine/src/index.js';
import {
  hasCode,
  jsonBytes,
  messageOf,
  parseJsonBytes,
  type SealedStore,
  Watchers,
} from '../../../engine/src/internal.js';
import type { SyncStatus } from '../api/sync.js';
import { syncKeys } from '../ledger/ledger.js';

/** A device that only polls should not write each time. */
const SAVED_EVERY_MS = 30_000;

/** How the rounds of sync have gone, and who wants to know. */
export class Progress {
  readonly watchers = new Watchers();
  readonly #store: SealedStore;
  #report: Pick<SyncStatus, 'state' | 'problem'> = { state: 'idle', problem: undefined };
  #success: number | undefined;
  #saved = 0;

  constructor(store: SealedStore) {
    this.#store = store;
  }

  /** Nothing rests on the time of the last success, so one that cannot be read is merely unknown. */
  async load(): Promise<void> {
    this.#success = await this.#store
      .readIfThere(syncKeys.success)
      .then(
        (bytes) => bytes && (parseJsonBytes(syncKeys.success, bytes, Number.isFinite) as number),
      )
      .catch(() => undefined);
  }

  get report(): Omit<SyncStatus, 'unsent' | 'held'> {
    const lastSuccess = this.#success === undefined ? undefined : new Date(this.#success);
    return { ...this.#report, lastSuccess };
  }

  /** While rounds fail, the problem stays in sight until one succeeds. */
  moving(): void {
    if (!this.#report.problem) this.#report = { state: 'syncing', problem: undefined };
    this.watchers.changed();
  }

  async succeeded(): Promise<void> {
    const moved = this.#report.state !== 'idle';
    const now = (this.#success = Date.now());
    this.#report = { state: 'idle', problem: undefined };
    this.watchers.changed();
    if (!moved && Math.abs(now - this.#saved) < SAVED_EVERY_MS) return;
    this.#saved = now;
    const put = [[syncKeys.success, jsonBytes(now)]] as const;
    await this.#store.write({ put, delete: [] }).catch(() => {});
  }

  failed(thrown: unknown): void {
    const code = thrown instanceof HoldfastError ? thrown.code : 'HUB_FAILED';
    const state = code === 'HUB_UNREACHABLE' ? 'offline' : 'failed';
    this.#report = hasCode(thrown, 'LOCKED')
      ? { state: 'syncing', problem: undefined }
      : { state, problem: { code, message: messageOf(thrown) } };
    this.watchers.changed();
  }
}
