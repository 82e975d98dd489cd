import type { Message } from '../api/block-hooks.js';
import type { CommitEvent } from '../api/bus.js';
import type { ResolveOptions } from '../api/collisions.js';
import { type DataCall, dataCalls } from '../api/data-calls.js';
import type { TransactionOptions } from '../api/database.js';
import type { HistoryOptions } from '../api/drafts.js';
import type { Sql } from '../api/sql.js';
import type { DerivedFields } from '../data/derived-fields.js';
import type { Secret } from '../store/keyring.js';
import type { WireError } from './wire-error.js';

/** The messages between a connection and the engine. All of them are plain data. */

export type LiveSource =
  | { readonly table: string; readonly query: unknown }
  | { readonly statement: Sql }
  | { readonly sync: string }
  | 'activity';

export interface DraftState {
  readonly table: string;
  readonly id: unknown;
  /** The latest commit that `base` includes. */
  readonly since: number;
  readonly base: Record<string, unknown>;
  readonly changes: Record<string, unknown>;
  readonly links: readonly {
    readonly relation: string;
    readonly id: unknown;
    readonly linked: boolean;
  }[];
  readonly deletes: boolean;
  readonly resolve: ResolveOptions['resolve'];
}

/** The value of a reply to `'draft'` and to `'save'`. */
export interface Loaded {
  readonly record: Record<string, unknown> | undefined;
  readonly seq: number;
}

/**
 * A page's transaction is named by the id of the request that began it. A request names the one that
 * it is `within`, and also its `root` if that is a sub-transaction.
 */
export type Operation =
  | {
      readonly kind: 'data';
      readonly call: DataCall;
      readonly args: unknown[];
      readonly within?: number;
      readonly root?: number;
    }
  | {
      readonly kind: 'procedure';
      readonly name: string;
      readonly args: unknown[];
      readonly derived?: DerivedFields;
    }
  | {
      readonly kind: 'begin';
      readonly options: TransactionOptions;
      readonly trace?: string;
      readonly within?: number;
      readonly root?: number;
    }
  | {
      readonly kind: 'end';
      readonly commit: boolean;
      readonly within: number;
      readonly root?: number;
    }
  | { readonly kind: 'live'; readonly sources: readonly LiveSource[] }
  | { readonly kind: 'listen'; readonly since: number | undefined }
  | { readonly kind: 'draft'; readonly table: string; readonly id: unknown }
  | { readonly kind: 'save'; readonly draft: DraftState }
  | {
      readonly kind: 'history';
      readonly about: { table: string; id: unknown } | undefined;
      readonly options: HistoryOptions;
    }
  | { readonly kind: 'revert'; readonly seq: number; readonly resolve: ResolveOptions['resolve'] }
  | { readonly kind: 'sync'; readonly action: string; readonly args: unknown[] }
  | { readonly kind: 'backup' }
  | { readonly kind: 'erase' }
  | { readonly kind: 'restore'; readonly file: Blob; readonly secret: Secret | undefined }
  | { readonly kind: 'exportSqlite'; readonly files: boolean }
  | { readonly kind: 'changeKey'; readonly current: Secret; readonly next: Secret }
  | { readonly kind: 'monitor'; readonly report: 'statistics' | 'statisticsCsv' | 'slowQueries' };

/** Whether a request may commit something. */
export function mayStore(operation: Operation): boolean {
  if (operation.kind === 'data')
    return operation.within === undefined && dataCalls[operation.call] === 'write';
  if (operation.kind === 'end') return operation.commit;
  if (operation.kind === 'sync')
    return ['resolve', 'discard', 'rerun', 'dismiss'].includes(operation.action);
  return ['procedure', 'save', 'revert', 'restore', 'changeKey'].includes(operation.kind);
}

export interface Request {
  /** Rises with each request of a connection. */
  readonly id: number;
  readonly operation: Operation;
  /** All requests before this one have had their reply, so their receipts can be dropped. */
  readonly oldestPending: number;
  readonly description?: string;
  /** Which handlers the caller has given. The engine sends no notice for the others. */
  readonly hears?: {
    readonly prompt: boolean;
    readonly progress: boolean;
    readonly message: boolean;
  };
  /**
   * Set if the request was sent to an earlier leader. `run` says whether to run it again if nothing
   * of it was stored.
   */
  readonly again?: { readonly run: boolean; readonly firstSent: number };
}

/** The id of the call that a request is part of: its own, or that of the outermost transaction. */
export const callOf = ({ id, operation }: Request): number =>
  ('within' in operation ? (operation.root ?? operation.within) : undefined) ?? id;

/** Names a call. One that sync runs again has the tab `'sync'`, and a text as its id. */
export interface CallName {
  readonly tab: string;
  readonly call: number | string;
}

/** A call that may be keeping the engine's thread. */
export interface RunningCall extends CallName {
  /** The milliseconds that are left of its `stopAfter`, if it has one. */
  readonly stopsIn?: number;
  /** It was not seen to take the thread. It only could have done so unnoticed. */
  readonly isGuess?: true;
}

export type Reply =
  | { readonly value: unknown; readonly derived?: DerivedFields }
  /** `lacksProcedure`: the request did not start, as this engine's app has no such procedure. */
  | { readonly error: WireError; readonly lacksProcedure?: true };

/**
 * The result of one live query. The reply to `'live'` holds a `Reply` for each source, whose value
 * is one of these.
 */
export interface LiveResult {
  readonly value: unknown;
  /** The tables that it depends on. */
  readonly tables: readonly string[];
  /** The latest commit that it includes. */
  readonly seq: number;
}

/** The value of a reply to `'listen'`. Without `since`, that operation ends the listening. */
export interface Backfill {
  /** The commits after `since` up to `seq`, or nothing if the journal no longer has them all. */
  readonly commits: readonly CommitEvent[] | undefined;
  readonly seq: number;
}

/**
 * A live result lists this as a table if it depends on the engine's activity. No real table can
 * have this name.
 */
export const ACTIVITY = 'holdfast_activity';

/** A message that the engine sends by itself, not as a reply. */
export type Notice =
  | {
      readonly kind: 'stored';
      readonly seq: number;
      readonly tables: readonly string[];
      /** For a connection that listens: each commit since the previous such notice. */
      readonly commits?: readonly CommitEvent[];
    }
  | { readonly kind: 'activity' }
  | { readonly kind: 'store'; readonly isStalled: boolean }
  | { readonly kind: 'restored'; readonly seq: number }
  | {
      readonly kind: 'prompt';
      readonly id: number;
      readonly question: number;
      readonly request: unknown;
    }
  | { readonly kind: 'withdrawn'; readonly id: number }
  /** An `onStop` has taken the call's abort, so the call goes on. */
  | { readonly kind: 'abortTaken'; readonly id: number }
  | { readonly kind: 'progress'; readonly id: number; readonly report: unknown }
  | {
      readonly kind: 'message';
      readonly id: number;
      readonly message: Omit<Message, 'error'>;
      readonly error: WireError | undefined;
    };

/** The engine's side of one connection. */
export interface Port {
  request(request: Request): Promise<Reply>;
  /** Raises STOP in a request, or in the transaction that it began. */
  cancel(id: number, reason: WireError): void;
  /** Answers a prompt. An `undefined` value cancels it. */
  answer(question: number, reply: Reply): void;
  /** Ends all of the connection's contexts, and resolves when each has replied. */
  close(): Promise<void>;
}

/** What the engine tells a connection when it joins. */
export interface Greeting {
  /** The database's id. It changes when the database is deleted or evicted, and created again. */
  readonly database: string;
  /** The latest stored commit. */
  readonly seq: number;
  readonly isNew: boolean;
  readonly encrypted: boolean;
  /** What a salvage could not read. */
  readonly damaged: readonly string[] | undefined;
  readonly isStoreStalled?: boolean;
}

/** Who is connected. */
export interface Identity {
  readonly tab: string;
  readonly user: string | undefined;
}
