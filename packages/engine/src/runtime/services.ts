import type { ActivityWatch } from './activity-watch.js';
import type { ContextServices } from './context-services.js';
import type { Glances } from './glances.js';

/** What the connections of one engine share. */
export interface Services extends ContextServices {
  readonly activity: ActivityWatch;
  readonly glances: Glances;
}
