import type { ContextServices } from '../context/context-services.js';
import type { ActivityWatch } from './activity-watch.js';
import type { SimpleReads } from './simple-reads.js';

/** What the connections of one engine share. */
export interface Services extends ContextServices {
  readonly activity: ActivityWatch;
  readonly simpleReads: SimpleReads;
}
