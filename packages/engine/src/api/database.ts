import type { Id, TableName } from '../schema/inference.js';
import type { Schema } from '../schema/schema.js';
import type { App } from './app.js';
import type { Message } from './block-hooks.js';
import type { Bus, CommitEvent } from './bus.js';
import type { ResolveOptions } from './collisions.js';
import type { DataAccess, LockAccess } from './data-access.js';
import type { Draft, HistoryOptions } from './drafts.js';
import type { Live } from './live.js';
import type { Monitor } from './monitor.js';
import type { Filter, Include, Included, Including } from './queries.js';
import type { Sql, SqlValue } from './sql.js';
import type { Status } from './status.js';

/** What `connect` and `openEngine` both take. */
export interface OpenOptions {
  /** Who is working, for lock errors, the bus and the history. */
  readonly user?: string;
  /** Encrypts a new database, and opens an encrypted one. */
  readonly passphrase?: string;
  /** The same with an AES-GCM key, in place of a passphrase. */
  readonly key?: CryptoKey;
  /** After `STORE_CORRUPT`: opens what is still readable, for reading only, and changes nothing. */
  readonly salvage?: boolean;
}

export interface TransactionOptions {
  /** A name for lock errors, the monitor and the bus. */
  readonly label?: string;
  /** Undoes the transaction, with `STOPPED`, if it is open for more milliseconds than this. */
  readonly stopAfter?: number;
}

/** The two ways to start a transaction in a page. On a transaction they start a sub-transaction. */
export interface Transactions<S extends Schema> {
  /** Commits when `body` returns, and is undone when it throws. */
  transaction<Result>(body: (tx: Transaction<S>) => Result): Promise<Awaited<Result>>;
  transaction<Result>(
    options: TransactionOptions,
    body: (tx: Transaction<S>) => Result,
  ): Promise<Awaited<Result>>;
  /** For code that cannot use a callback. It holds its locks until `commit` or `rollback`. */
  begin(options?: TransactionOptions): Promise<OpenTransaction<S>>;
}

/** A transaction that a page controls. Only calls made on this handle are part of it. */
export interface Transaction<S extends Schema>
  extends DataAccess<S>, LockAccess<S>, Transactions<S> {}

/** What `begin` resolves to. */
export interface OpenTransaction<S extends Schema> extends Transaction<S> {
  /** Resolves once the transaction is stored. */
  commit(): Promise<void>;
  /** Undoes the transaction. Does nothing if it has ended already. */
  rollback(): Promise<void>;
}

/** What a call can take besides its arguments. */
export interface CallOptions {
  /** Aborting raises STOP in the call, which then rejects with `STOPPED` and is undone. */
  readonly signal?: AbortSignal;
  /** Stored with what the call commits, and shown in the history. */
  readonly description?: string;
  /** Answers `b.prompt()`. `undefined` cancels. `signal` aborts if the question is withdrawn. */
  onPrompt?(request: unknown, prompt: { readonly signal: AbortSignal }): unknown;
  onProgress?(report: unknown): void;
  /** Gets `b.message()`, each error that a handler absorbed, and warnings about likely mistakes. */
  onMessage?(message: Message): void;
}

type Remote<Body> = Body extends (block: never, ...args: infer Args) => infer Result
  ? (...args: Args) => Promise<Awaited<Result>>
  : never;

/** An app's procedures, as a page calls them. */
export type Calls<P> = {
  readonly [Name in keyof P]: Remote<P[Name] extends { body: infer Body } ? Body : P[Name]>;
};

/** The calls of a database, to which `with` can add options. */
export interface Callable<A extends App>
  extends DataAccess<A['schema']>, Transactions<A['schema']> {
  /** Runs a procedure in the worker. Resolves once all that it committed is stored. */
  readonly call: Calls<A['procedures']>;
  /** The same calls, with a signal and handlers: `db.with({ signal }).call.closeJob(id)`. */
  with(options: CallOptions): Callable<A>;
}

/** A connection to a database, from `connect` in a page or `openEngine` anywhere. */
export interface Database<A extends App = App> extends Callable<A> {
  readonly schema: A['schema'];

  /** The result of a query, kept current in every tab. Rows that did not change keep their identity. */
  live<
    T extends TableName<A['schema']>,
    const I extends Include<A['schema'], T> | undefined = undefined,
  >(
    table: T,
    query?: Filter<A['schema'], T> & {
      readonly limit?: number;
      readonly offset?: number;
    } & Including<I, Include<A['schema'], T>>,
  ): Live<readonly Included<A['schema'], T, I>[]>;
  live<Result = Record<string, SqlValue>>(statement: Sql): Live<readonly Result[]>;

  /** Starts an edit of a record that holds no lock. */
  draft<T extends TableName<A['schema']>>(
    table: T,
    id: Id<A['schema'], T>,
  ): Promise<Draft<A['schema'], T>>;

  /** The commits that changed a record, newest first, each with that record's changes alone. */
  history<T extends TableName<A['schema']>>(
    table: T,
    id: Id<A['schema'], T>,
    options?: HistoryOptions,
  ): Promise<CommitEvent<A['schema'], T>[]>;
  /** All commits that are kept, newest first. */
  history(options?: HistoryOptions): Promise<CommitEvent<A['schema']>[]>;

  /** Undoes a past commit with a new one. Later changes may make it fail with `COLLISION`. */
  revert(seq: number, options?: ResolveOptions): Promise<void>;

  /** Erases the history, and all else that is left of deleted and overwritten values, for good. */
  eraseDeleted(): Promise<void>;

  readonly bus: Bus<A['schema']>;
  readonly status: Live<Status, never>;
  readonly monitor: Monitor;

  /** Asks the browser not to evict the site's data. Resolves to whether it agreed. */
  requestPersistence(): Promise<boolean>;

  /** Replaces the passphrase or key of an encrypted database, in one step. Open tabs work on. */
  changePassphrase(current: string | CryptoKey, next: string | CryptoKey): Promise<void>;

  /** Ends the connection. Each call under way is stored or rejected; open transactions are undone. */
  close(): Promise<void>;
}
