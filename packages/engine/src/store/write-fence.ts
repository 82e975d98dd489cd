import { hasCode } from '../errors/holdfast-error.js';
import { storeFailure } from './store-failures.js';
import type { Store, StoreWrite } from './store.js';

/**
 * Keeps writes that have not answered from taking effect later. Until that is certain, nothing that
 * the store shows can prove that such a write was not stored. The means is the one that stops a
 * former leader: a new claim, after which the store refuses the epoch that those writes carry.
 */
export class WriteFence {
  readonly #store: Store;
  readonly #overdue = new Set<Promise<void>>();
  #epoch = 0;
  #isClosed = false;

  constructor(store: Store) {
    this.#store = store;
  }

  /** The epoch that writes carry now. */
  get epoch(): number {
    return this.#epoch;
  }

  /** Whether a write that has not answered could still take effect. */
  get isNeeded(): boolean {
    return this.#overdue.size > 0;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  async claim(): Promise<number> {
    this.#epoch = await this.#store.claim();
    return this.#epoch;
  }

  write(write: StoreWrite): Promise<void> {
    return this.#store.write(this.#epoch, write);
  }

  /** Notes a write that is overdue. It needs the fence until it settles. */
  add(writing: Promise<void>, settled: () => void): void {
    const remove = (): void => {
      if (this.#overdue.delete(writing)) settled();
    };
    this.#overdue.add(writing);
    writing.then(remove, remove);
  }

  /** Resolves when none of the overdue writes can take effect any more. */
  async raise(): Promise<void> {
    const epoch = this.#epoch;
    // The new claim must not displace an engine that has taken over meanwhile. An empty write finds
    // that out. In a store that keeps writes in order, it also waits for one that is merely slow.
    const isWriter = await this.write({ put: [], delete: [] }).then(
      () => true,
      (thrown: unknown) => {
        if (storeFailure(thrown).code === 'QUOTA_EXCEEDED') return true;
        if (hasCode(thrown, 'LEADER_LOST')) return false;
        throw thrown;
      },
    );
    if (!this.isNeeded || this.#isClosed || this.#epoch !== epoch) return;
    // After a gap in the numbers, another engine may have written in between. The old epoch is then
    // kept, so that the store refuses all further writes of this one.
    if (isWriter && (await this.#store.claim()) === epoch + 1) this.#epoch = epoch + 1;
    this.#overdue.clear();
  }

  /** An engine that has closed must never claim the store from its successor. */
  close(): void {
    this.#isClosed = true;
  }
}
