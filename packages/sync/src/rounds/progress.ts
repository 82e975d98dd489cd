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
import { syncKeys } from '../ledger/sync-keys.js';

/** A device that only polls stores the time of its last success no more often than this. */
const SAVE_INTERVAL_MS = 30_000;

/** Tracks the status of sync, and notifies the live queries that watch it. */
export class Progress {
  readonly watchers = new Watchers();
  readonly #store: SealedStore;
  #report: Pick<SyncStatus, 'state' | 'problem'> = { state: 'idle', problem: undefined };
  #lastSuccess: number | undefined;
  #savedAt = 0;

  constructor(store: SealedStore) {
    this.#store = store;
  }

  /**
   * Nothing depends on the time of the last success, so an unreadable value is treated as unknown.
   */
  async load(): Promise<void> {
    this.#lastSuccess = await this.#store
      .readOptional(syncKeys.success)
      .then(
        (bytes) => bytes && (parseJsonBytes(syncKeys.success, bytes, Number.isFinite) as number),
      )
      .catch(() => undefined);
  }

  get report(): Omit<SyncStatus, 'unsent' | 'held'> {
    const lastSuccess = this.#lastSuccess === undefined ? undefined : new Date(this.#lastSuccess);
    return { ...this.#report, lastSuccess };
  }

  /** A reported problem stays in the status until a round succeeds. */
  reportSyncing(): void {
    if (!this.#report.problem) this.#report = { state: 'syncing', problem: undefined };
    this.watchers.changed();
  }

  async succeeded(): Promise<void> {
    const wasActive = this.#report.state !== 'idle';
    const now = Date.now();
    this.#lastSuccess = now;
    this.#report = { state: 'idle', problem: undefined };
    this.watchers.changed();
    if (!wasActive && Math.abs(now - this.#savedAt) < SAVE_INTERVAL_MS) return;
    this.#savedAt = now;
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
