import type { Activity } from '../../api/monitor.js';
import { Watchers } from '../../bus/watchers.js';
import type { Context } from '../context/context.js';

const MAX_LOCKS_LISTED = 1000;

/** Lists what the contexts are doing, and tells each reader when its list has gone out of date. */
export class ActivityWatch extends Watchers {
  readonly contexts = new Set<Context>();
  readonly tabs = new Set<Activity['tabs'][number]>();

  /** `outdated` is called once, after the next change. */
  read(outdated: () => void): Activity {
    this.add(outdated);
    const contexts = [...this.contexts];
    return {
      tabs: Array.from(this.tabs, (tab) => ({ ...tab })),
      transactions: contexts.flatMap((context) => context.transaction ?? []),
      locks: contexts.flatMap((context) => context.locks.held(MAX_LOCKS_LISTED)),
      waits: contexts.flatMap((context) => context.locks.wait ?? []),
    };
  }
}
