import type { ContextInfo } from '../errors/context-info.js';
import type { BlockInfo, BlockStatistic } from './block-hooks.js';
import type { Live } from './live.js';
import type { LockInfo, WaitInfo } from './locking.js';

export interface TransactionInfo {
  readonly id: number;
  readonly context: ContextInfo;
  readonly since: Date;
  /** How many row changes it has made. */
  readonly changes: number;
  /** The open blocks, outermost first. */
  readonly blocks: readonly BlockInfo[];
  /** The call stack that began it, if the app sets `traceTransactions`. */
  readonly trace: string | undefined;
}

/** What is going on in the engine, for all tabs. */
export interface Activity {
  /** The connections, in the order in which they joined this engine. */
  readonly tabs: readonly {
    readonly tab: string;
    readonly user: string | undefined;
    readonly leader: boolean;
  }[];
  readonly transactions: readonly TransactionInfo[];
  /** At most 1,000 for each context. */
  readonly locks: readonly LockInfo[];
  readonly waits: readonly WaitInfo[];
}

export interface SlowQuery {
  readonly level: 'warning' | 'error';
  /** Without its values. */
  readonly sql: string;
  readonly milliseconds: number;
  /** SQLite's query plan, a line for each step. */
  readonly plan: readonly string[];
  readonly context: ContextInfo;
  readonly time: Date;
}

export interface SlowQueryOptions {
  /** From how many milliseconds a statement is reported as a warning. */
  readonly warning?: number;
  /** From how many milliseconds it is reported as an error. It still succeeds. */
  readonly error?: number;
  /** Gets each report in the worker. Without it they go to the console. */
  readonly report?: (query: SlowQuery) => void;
}

/** A look inside the running engine. */
export interface Monitor {
  readonly activity: Live<Activity>;
  /** Empty unless the app sets `statistics`. */
  statistics(): Promise<BlockStatistic[]>;
  statisticsCsv(): Promise<string>;
  /** The latest 100, oldest first. */
  slowQueries(): Promise<SlowQuery[]>;
}
