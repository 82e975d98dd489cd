import type { BusChange, Collision, ErrorCode, Live, Schema } from '../../../engine/src/index.js';
import type { ResolveOptions } from '../../../engine/src/internal.js';

export interface SyncOptions {
  /** The hub's address, which may be relative to the worker's. Without one, commits are only kept for later. */
  readonly url?: string;
  /** How often to ask the hub for news, in milliseconds. 5,000 unless given. With Infinity, only `now` syncs. */
  readonly interval?: number;
  /** How long the hub may be silent before a request is given up, in milliseconds. 30,000 unless given. */
  readonly timeout?: number;
  /** Sends each request. It can add credentials, or lead to a hub in the same process. */
  readonly fetch?: (request: Request) => Promise<Response>;
}

/** Why something did not get through. */
export interface SyncProblem {
  readonly code: ErrorCode;
  readonly message: string;
  /** Where the hub has found fault with a transaction, if it names a place. */
  readonly table?: string;
  readonly field?: string;
}

export interface SyncStatus {
  /**
   * - `'idle'`: nothing is on its way, and the latest try, if any, succeeded.
   * - `'syncing'`: commits are going up or coming down.
   * - `'offline'`: the hub could not be reached.
   * - `'failed'`: it could, but `problem` stands in the way.
   * - `'none'`: the app has no `sync`.
   */
  readonly state: 'idle' | 'syncing' | 'offline' | 'failed' | 'none';
  readonly problem: SyncProblem | undefined;
  /** How many transactions the hub has yet to see. */
  readonly unsent: number;
  /** How many it has refused, with those that wait for them. */
  readonly held: number;
  /** When the device last had all that the hub had, by the device's clock. */
  readonly lastSuccess: Date | undefined;
}

/** A transaction of this device that the hub has not applied. */
export interface LocalTransaction<S extends Schema = Schema> {
  readonly id: string;
  /** The procedure, the transaction's label or the data call. */
  readonly name: string;
  readonly description: string | undefined;
  readonly time: Date;
  readonly changes: readonly BusChange<S>[];
}

/** A transaction that the hub has refused. It is kept here, and is no longer in the tables. */
export interface HeldTransaction<S extends Schema = Schema> extends LocalTransaction<S> {
  readonly problem: SyncProblem;
  /** Empty unless the code is `COLLISION`. */
  readonly collisions: readonly Collision[];
  /** The later ones that build on it. They are sent once it is resolved or discarded. */
  readonly dependants: readonly LocalTransaction<S>[];
}

/** A database's sync, the same in every tab. */
export interface Sync<S extends Schema = Schema> {
  readonly status: Live<SyncStatus>;
  /** Oldest first. */
  readonly held: Live<readonly HeldTransaction<S>[]>;
  /** Sends all that is unsent and fetches all that is new. Rejects with what stood in the way. */
  now(): Promise<void>;
  /** Sends a held transaction again, with one side for all its collisions, a choice for each, or as it is. */
  resolve(id: string, choices?: ResolveOptions['resolve']): Promise<void>;
  /** Gives a held transaction up for good. */
  discard(id: string): Promise<void>;
  /** Headers for every request from now on, such as a token. They are not stored. */
  setHeaders(headers: Readonly<Record<string, string>>): Promise<void>;
}
