import type { Status } from '../../../engine/src/index.js';
import { after, type Observable } from '../../../engine/src/internal.js';

const REFRESH_DELAY_MS = 1000;

/** Keeps `status.storage` up to date. Asking the browser is slow, so commits only schedule it. */
export class StorageStatus {
  readonly #status: Observable<Status>;
  #scheduled = false;

  constructor(status: Observable<Status>) {
    this.#status = status;
  }

  async refresh(): Promise<void> {
    try {
      const { storage } = navigator;
      const [{ usage = 0, quota = 0 }, persistent] = await Promise.all([
        storage.estimate(),
        storage.persisted(),
      ]);
      this.#status.update({ storage: { usage, quota, persistent } });
    } catch {
      // Some browsers have no estimate. `storage` then stays undefined.
    }
  }

  refreshSoon(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    after(REFRESH_DELAY_MS, () => {
      this.#scheduled = false;
      void this.refresh();
    });
  }

  async requestPersistence(): Promise<boolean> {
    const granted = (await navigator.storage?.persist?.()) ?? false;
    await this.refresh();
    return granted;
  }
}
