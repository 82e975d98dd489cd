import type { Activity } from '../api/monitor.js';
import { after } from '../blocks/next-task.js';
import type { Context } from './context.js';

const MOST_LOCKS_LISTED = 1000;
/** Activity changes with every lock, so watchers are told at most this often. */
const INTERVAL_MS = 25;

/** Lists what contexts are doing, and tells those who asked when the list has gone out of date. */
export class ActivityWatch {
  readonly contexts = new Set<Context>();
  readonly tabs = new Set<Activity['tabs'][number]>();
  readonly #watchers = new Set<() => void>();
  #cancelTimer: (() => void) | undefined;

  /** `outdated` is called once, after the next change. */
  read(outdated: () => void): Activity {
    this.#watchers.add(outdated);
    const contexts = [...this.contexts];
    return {
      tabs: Array.from(this.tabs, (tab) => ({ ...tab })),
      transactions: contexts.flatMap((context) => context.transaction ?? []),
      locks: contexts.flatMap((context) => context.locks.held(MOST_LOCKS_LISTED)),
      waits: contexts.flatMap((context) => context.locks.wait ?? []),
    };
  }

  changed(): void {
    if (this.#watchers.size === 0) return;
    this.#cancelTimer ??= after(INTERVAL_MS, () => {
      const watchers = [...this.#watchers];
      this.close();
      for (const outdated of watchers) outdated();
    });
  }

  close(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    this.#watchers.clear();
  }
}
