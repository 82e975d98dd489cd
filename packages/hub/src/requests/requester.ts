import type { Identity } from '../api/options.js';
import type { Settings } from '../api/settings.js';

/** The user for whom a request or a server transaction runs, with the hub's settings. */
export interface Requester {
  readonly settings: Settings;
  readonly who: Identity;
}
