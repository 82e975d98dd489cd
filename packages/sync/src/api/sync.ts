import type {
  BusChange,
  CallOptions,
  Collision,
  ErrorCode,
  Live,
  Schema,
} from '../../../engine/src/index.js';
import type { ResolveOptions } from '../../../engine/src/internal.js';

export interface SyncOptions {
  /**
   * The hub's address, which may be relative to the worker's. Without one, commits are kept until
   * there is one.
   */
  readonly url?: string;
  /**
   * How often to ask the hub for new commits, in milliseconds. The default is 5,000. With Infinity,
   * sync runs only when `now` is called.
   */
  readonly interval?: number;
  /**
   * How long the hub may be silent before a request fails, in milliseconds. The default is 30,000.
   */
  readonly timeout?: number;
  /** Sends each request. It can add credentials, or call a hub in the same process. */
  readonly fetch?: (request: Request) => Promise<Response>;
  /**
   * With `'merge'`, the default, all changes merge field by field. With `'serializable'`, a procedure or
   * any other call that reads is run again if the data that it read has changed at the hub.
   */
  readonly isolation?: 'merge' | 'serializable';
}

/** Why a sync or a transaction failed. */
export interface SyncProblem {
  readonly code: ErrorCode;
  readonly message: string;
  /** The table and the field that made the hub refuse a transaction, if the hub names them. */
  readonly table?: string;
  readonly field?: string;
}

export interface SyncStatus {
  /**
   * - `'idle'`: nothing is being transferred, and the latest attempt, if any, succeeded.
   * - `'syncing'`: commits are being sent or received.
   * - `'offline'`: the hub could not be reached.
   * - `'failed'`: sync failed for another reason, which `problem` gives.
   * - `'none'`: the app has no `sync`.
   */
  readonly state: 'idle' | 'syncing' | 'offline' | 'failed' | 'none';
  readonly problem: SyncProblem | undefined;
  /** How many transactions the hub has yet to see. */
  readonly unsent: number;
  /** How many transactions the hub has refused, plus those that depend on them. */
  readonly held: number;
  /** When the device was last up to date with the hub, by the device's clock. */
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

/** A transaction that the hub has refused, or a call that could not run again. It is kept here, and is no longer in the tables. */
export interface HeldTransaction<S extends Schema = Schema> extends LocalTransaction<S> {
  readonly problem: SyncProblem;
  /** Whether it is a call that `rerun` can run again. */
  readonly canRerun?: boolean;
  /** Empty unless the code is `COLLISION`. */
  readonly collisions: readonly Collision[];
  /**
   * The later transactions that depend on this one. They are sent once it is resolved or discarded.
   */
  readonly dependants: readonly LocalTransaction<S>[];
}

/** What one run of a call gave. */
export interface CallOutcome<S extends Schema = Schema> {
  /** It is undefined if the result could not be stored, as one with a file. */
  readonly result: unknown;
  readonly changes: readonly BusChange<S>[];
}

/** Says that a call ran again on newer data, and that its result or its changes differ. */
export interface RerunNotice<S extends Schema = Schema> extends Omit<
  LocalTransaction<S>,
  'changes'
> {
  /** The outcome that the caller was given, and the one that stands now. */
  readonly before: CallOutcome<S>;
  readonly after: CallOutcome<S>;
  readonly resultDiffers: boolean;
  /** The fields in which the new run has replaced a value that the one before it had not seen there. */
  readonly overwritten: readonly {
    readonly table: string;
    readonly id: unknown;
    readonly field: string;
  }[];
}

/** A database's sync, the same in every tab. */
export interface Sync<S extends Schema = Schema> {
  readonly status: Live<SyncStatus>;
  /** Oldest first. */
  readonly held: Live<readonly HeldTransaction<S>[]>;
  /** Oldest first. Beyond 100, the oldest are dropped, and those whose result differs last. */
  readonly reruns: Live<readonly RerunNotice<S>[]>;
  /** Sends every unsent transaction and fetches every new commit. It rejects if that fails. */
  now(): Promise<void>;
  /** Sends a held transaction again, with one side for all its collisions, a choice for each, or as it is. */
  resolve(id: string, choices?: ResolveOptions['resolve']): Promise<void>;
  /**
   * Runs a held call again, and asks `onPrompt` each of its questions anew. If the run fails, the call
   * stays held, with the new problem.
   */
  rerun(id: string, options?: Pick<CallOptions, 'onPrompt' | 'signal'>): Promise<void>;
  /** Removes one notice from `reruns`, or all of them. */
  dismiss(id?: string): Promise<void>;
  /** Deletes a held transaction permanently. */
  discard(id: string): Promise<void>;
  /** Headers for every request from now on, such as a token. They are not stored. */
  setHeaders(headers: Readonly<Record<string, string>>): Promise<void>;
}
