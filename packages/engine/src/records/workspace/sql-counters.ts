import { HoldfastError } from '../../errors/holdfast-error.js';
import type { Connection } from '../../sqlite/connection.js';

/** What `last_insert_rowid()` and `changes()` give. Each is absent until something has set it. */
export interface Counts {
  lastKey?: number;
  changes?: number;
}

const COUNTER = /\b(last_insert_rowid|changes)\b["'`\]]?\s*\(/i;

/** Whether SQL text may ask about earlier statements, and so has to run for the tab that sent it. */
export const asksForCounts = (sql: string): boolean => COUNTER.test(sql);

/**
 * One context's values for the SQL functions that ask about earlier statements. SQLite's own
 * functions would count rehearsals, replays and other tabs, since all share its connection. A
 * context gets the counts of its own statements, or those of its tab if it has run none.
 */
export class SqlCounters {
  readonly #own: Counts = {};
  readonly #ofTab: Counts;

  constructor(ofTab: Counts) {
    this.#ofTab = ofTab;
  }

  get counts(): Required<Counts> {
    return { lastKey: 0, changes: 0, ...this.#ofTab, ...this.#own };
  }

  note(counts: Counts): void {
    Object.assign(this.#own, counts);
    Object.assign(this.#ofTab, counts);
  }
}

/** Replaces SQLite's functions by ones that give the counts of whoever is running SQL text. */
export function defineCounters(connection: Connection, current: () => Required<Counts>): void {
  connection.define('last_insert_rowid', 0, () => current().lastKey);
  connection.define('changes', 0, () => current().changes);
  connection.define('total_changes', 0, () => {
    const message = 'total_changes() has no meaning here. Add up the results of execute().';
    throw new HoldfastError('SQL_REFUSED', message);
  });
}
