import type { Secret, UnlockedKeyring } from '../../../engine/src/internal.js';
import type { TabInfo } from '../wire/messages.js';

/** What a tab needs to start its own worker, or to join that of another tab. */
export interface TabOptions {
  readonly name: string;
  readonly tabInfo: TabInfo;
  readonly worker: () => Worker;
  /** Runs a worker for this connection alone, which takes no part in the election. */
  readonly salvage: boolean;
  /** Keeps the access from the first unlock, for all later leaders. */
  readonly credentials: { readonly secret: Secret | undefined; access?: UnlockedKeyring };
}
