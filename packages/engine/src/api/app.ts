import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { misuse } from '../errors/misuse.js';
import type { Schema } from '../schema/schema.js';
import type { ListenerFactory } from './block-hooks.js';
import type { Block, Procedure, ProcedureOptions } from './block.js';
import type { HistoryRetention } from './drafts.js';
import type { LockPolicy } from './locking.js';
import type { Migrations } from './migration.js';
import type { SlowQueryOptions } from './monitor.js';
import type { Triggers } from './triggers.js';

/** How the engine behaves. All have defaults. */
export interface AppOptions {
  /** What an unhandled error does: `'throw'` on (the default), or ABL's `'classic'` undo and retry. */
  readonly errorDefault?: 'throw' | 'classic';
  /** How often a block may be retried without user input before it stops. 1,000 unless given. */
  readonly maxRetries?: number;
  /** How long a lock is waited for, in milliseconds. 30,000 unless given. */
  readonly lockTimeout?: number;
  /** How long a frozen tab may keep a transaction open while others work, in milliseconds. 10,000 unless given. */
  readonly lease?: number;
  /** How long an operation of the store may go unanswered, in milliseconds. 10,000 unless given. */
  readonly storeTimeout?: number;
  /**
   * How long one statement, or code that never awaits, may keep other tabs waiting before it is
   * stopped, in milliseconds. 30,000 unless given.
   */
  readonly busyTimeout?: number;
  readonly lockPolicy?: LockPolicy;
  /** Makes the `id` of new records. The default makes time-ordered UUIDs. */
  readonly generateId?: (table: string) => string;
  readonly history?: HistoryRetention;
  readonly listeners?: ListenerFactory;
  /** Counts and times blocks for `db.monitor.statistics()`. */
  readonly statistics?: boolean;
  /** Keeps the call stack that began each transaction, for `db.monitor.activity`. */
  readonly traceTransactions?: boolean;
  readonly slowQueries?: SlowQueryOptions;
  /** Keeps the database in step with a hub. It takes the result of `syncWith` from `holdfast/sync`. */
  readonly sync?: { /** For the engine. */ start(engine: never): Promise<void> };
}

/** What `defineApp` returns. */
export interface App<S extends Schema = Schema, P = unknown> extends AppOptions {
  readonly schema: S;
  readonly procedures: P;
  readonly triggers?: object;
  readonly migrations?: Migrations;
  readonly earlierSchemas?: readonly Schema[];
}

const APP_OPTIONS: readonly (keyof App)[] = [
  'schema',
  'procedures',
  'triggers',
  'migrations',
  'earlierSchemas',
  'errorDefault',
  'maxRetries',
  'lockTimeout',
  'lease',
  'storeTimeout',
  'busyTimeout',
  'lockPolicy',
  'generateId',
  'history',
  'listeners',
  'statistics',
  'traceTransactions',
  'slowQueries',
  'sync',
];

/** Joins a schema and the code that runs in the worker. The page imports only the result's type. */
export function defineApp<
  S extends Schema,
  P extends Record<string, Procedure<S>> = Record<never, never>,
>(
  definition: AppOptions & {
    readonly schema: S;
    /** What pages can run through `db.call`. Each call is one transaction. */
    readonly procedures?: P & Record<string, Procedure<NoInfer<S>>>;
    readonly triggers?: Triggers<NoInfer<S>>;
    readonly migrations?: Migrations;
    /** The schemas of released versions. An upgrade passes through each, so every path gives the same data. */
    readonly earlierSchemas?: readonly Schema[];
  },
): App<S, P> {
  checkOptions(definition, APP_OPTIONS, 'MISUSE', 'defineApp()');
  if (!definition.schema?.sequences) {
    throw new HoldfastError('INVALID_SCHEMA', 'defineApp() needs a schema from defineSchema().');
  }
  return Object.freeze({ ...definition, procedures: definition.procedures ?? ({} as P) });
}

/** A procedure with options, such as `{ transaction: 'sub' }` for a batch that commits row by row. */
export function procedure<S extends Schema, Args extends unknown[], Result>(
  options: ProcedureOptions<NoInfer<S>> & { readonly kind: 'function' },
  body: (block: Block<S>, ...args: Args) => Result,
): ConfiguredProcedure<S, Args, Awaited<Result> | null>;
export function procedure<S extends Schema, Args extends unknown[], Result>(
  options: ProcedureOptions<NoInfer<S>>,
  body: (block: Block<S>, ...args: Args) => Result,
): ConfiguredProcedure<S, Args, Result>;
export function procedure(options: object, body: unknown): object {
  if (typeof body !== 'function') throw misuse.noBody('procedure');
  return Object.freeze({ options, body });
}

/** What `procedure` returns. */
export interface ConfiguredProcedure<S extends Schema, Args extends unknown[], Result> {
  readonly options: ProcedureOptions<S>;
  readonly body: (block: Block<S>, ...args: Args) => Result;
  // This signature cannot be called. It is here because TypeScript defers a generic call that
  // returns a function. Only then is the app's schema known when a `procedure()` inside `defineApp`
  // is typed.
  /** Run it with `b.run(procedure, …)` or through `db.call`. */
  (this: never, block: Block<S>, ...args: Args): Result;
}
