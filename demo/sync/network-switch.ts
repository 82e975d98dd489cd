import type { Sync } from 'holdfast/sync';
import type { FieldSchema } from '../data/schema.js';
import { type Device, USER_HEADER } from './devices.js';

/** Whether a device may reach the hub. It is in localStorage, so it holds for all tabs and across restarts. */
export class NetworkSwitch {
  readonly #key: string;
  readonly #applyState: () => void;

  constructor(device: Device, sync: Sync<FieldSchema>, changed: () => void) {
    this.#key = `fieldbook-${device.id}-offline`;
    this.#applyState = () => {
      // It fails only if the connection has closed, which the app says elsewhere.
      sync.setHeaders(this.isOffline ? {} : { [USER_HEADER]: device.user }).catch(() => {});
      changed();
    };
    // Each tab repeats its own headers to a new leader, so each has to follow the switch.
    addEventListener('storage', ({ key }) => {
      if (key === this.#key) this.#applyState();
    });
    this.#applyState();
  }

  get isOffline(): boolean {
    return localStorage.getItem(this.#key) !== null;
  }

  set isOffline(offline: boolean) {
    if (offline) localStorage.setItem(this.#key, 'yes');
    else localStorage.removeItem(this.#key);
    this.#applyState();
  }
}
