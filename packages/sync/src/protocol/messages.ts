import type { Collision, ErrorCode } from '../../../engine/src/index.js';
import type { Key } from '../../../engine/src/internal.js';

/** The JSON messages between a device and the hub. docs/sync-protocol.md explains the design. */

export const PROTOCOL = 1;

/** Relative to the hub's address. A file takes a PUT or a GET, and the others take a POST. */
export const routes = {
  push: 'push',
  /** For transactions with checks or increments, which a hub of release 1 would ignore in silence. */
  checkedPush: 'checked-push',
  receipts: 'receipts',
  pull: 'pull',
  snapshot: 'snapshot',
  file: (id: string): string => `files/${encodeURIComponent(id)}`,
} as const;

/** Whether a value is a whole number from 0, as sequence numbers and versions must be. */
export const isCount = (value: unknown): value is number =>
  Number.isSafeInteger(value) && (value as number) >= 0;

/**
 * A stored value. Values that JSON cannot express are wrapped in an object, and bytes are in
 * base64.
 */
export type WireValue =
  | null
  | number
  | string
  | { readonly bigint: string }
  | { readonly bytes: string }
  | { readonly zero: -1 };

export type WireValues = Readonly<Record<string, WireValue>>;

/**
 * One change to one record. A create has the whole record in `values`, a delete has it in `base`,
 * and a set has the same changed fields in both. Each cascaded change is an edit of its own, and
 * children come before their parents.
 */
export interface WireEdit {
  readonly op: 'create' | 'set' | 'delete';
  /** The record's own table, which may be a subtype. */
  readonly table: string;
  readonly key: Key;
  readonly base: WireValues;
  readonly values: WireValues;
  /** The fields of a set to which the hub adds an amount, whatever their `base` and `values` say. */
  readonly increments?: WireValues;
}

/** One read of a call. The hub applies the call only if the read would give the same there. */
export interface ReadCheck {
  /** The storage table. */
  readonly table: string;
  /** The records that were read. Without it, the table must not have changed since the push's cursor. */
  readonly where?: WireValues;
  /** The fields of those records that were read, if not all. */
  readonly fields?: readonly string[];
  readonly digest?: string;
}

/**
 * A collision. Its values are stored values. For a many-to-many pair they are booleans, which say
 * whether the pair exists.
 */
export interface WireCollision {
  readonly kind: Collision['kind'];
  readonly table: string;
  readonly key: Key;
  readonly field: string;
  readonly base?: WireValue | boolean;
  readonly mine?: WireValue | boolean;
  readonly theirs?: WireValue | boolean;
  readonly user?: string;
  /** By the database server's clock, in milliseconds. It is only for display. */
  readonly time?: number;
}

/** A user's choice for a collision. It applies only while the hub's value still equals `theirs`. */
export interface WireResolution extends Pick<
  WireCollision,
  'kind' | 'table' | 'key' | 'field' | 'theirs'
> {
  readonly choice: 'mine' | 'theirs' | { readonly value: WireValue };
}

/** The fields of a `HoldfastError` that are sent to the device. */
export interface Refusal {
  readonly code: ErrorCode;
  readonly message: string;
  readonly table?: string;
  readonly field?: string;
}

/** The body of any answer whose status is not 2xx. */
export interface Failure {
  readonly error: Refusal;
}

/** The fields that the body of every POST has. */
export interface Envelope {
  readonly protocol: number;
  /** The version of the device's schema. The hub serves only its own. */
  readonly version: number;
  /** Lets the hub tell this device's commits from those of others. It is not authentication. */
  readonly device: string;
  /**
   * The id of the log that the device follows, once it knows one. The hub refuses the request if
   * the scope's log has another id.
   */
  readonly feed?: string;
}

/** The fields that every answer to a POST has. */
export interface Answer {
  /** The random id that a scope's log gets when it is created. */
  readonly feed: string;
}

/**
 * A position in a log. `id` is the id of the commit at `seq`. It reveals a log that has been
 * replaced, for example by a restore of the hub's database.
 */
export interface Cursor {
  readonly seq: number;
  /** It is absent when `seq` is 0. */
  readonly id?: string;
}

/** The fields that a pushed transaction and a pulled commit share. */
export interface TransactionBase {
  /**
   * A random id. The hub decides the outcome for an id once, and repeats it if the id is sent
   * again.
   */
  readonly id: string;
  readonly name: string;
  readonly description?: string;
  readonly edits: readonly WireEdit[];
}

export interface PushedTransaction extends TransactionBase {
  /** The version of the schema that it was made under, which may be an older one. */
  readonly version: number;
  /** The `seq` of the latest commit that the device had pulled when it made this transaction. */
  readonly since: number;
  readonly resolutions?: readonly WireResolution[];
  readonly checks?: readonly ReadCheck[];
  /** How many times the call has run again. Its outcome repeats this, to say which run was applied. */
  readonly run?: number;
}

export interface PushRequest extends Envelope {
  readonly transactions: readonly PushedTransaction[];
  /** In a checked push, the device's position in the log. */
  readonly cursor?: Cursor;
  /** How many times the device has been told to pull since it last got all its work through. */
  readonly losses?: number;
  /** Whether it has more transactions to send after these. */
  readonly more?: boolean;
}

export type Outcome =
  /** The transaction is in the log, even if merging left none of its edits. */
  | { readonly id: string; readonly seq: number; readonly run?: number }
  | { readonly id: string; readonly refusal: Refusal; readonly clashes?: readonly WireCollision[] };

export interface PushAnswer extends Answer {
  /**
   * The outcomes in order, at least one. They end at the first refusal, because the later
   * transactions may depend on the refused one.
   */
  readonly outcomes: readonly Outcome[];
  /**
   * Why the answer to a checked push ends early, in which case it may have no outcome. `'stale'`: a read
   * of the next transaction has changed, so the device must pull. A number: another device has a
   * reservation, so this one must push again after so many milliseconds.
   */
  readonly retry?: 'stale' | number;
}

/** Its answer is that of a push, with the outcomes that the hub has for these ids, in any order. */
export interface ReceiptsRequest extends Envelope {
  readonly ids: readonly string[];
}

export const MAX_RECEIPTS = 1000;

export interface PullRequest extends Envelope {
  readonly after: Cursor;
}

/**
 * A commit in the hub's log. Its edits are the ones that the hub applied, and their `base` has the
 * hub's previous values.
 */
export interface PulledCommit extends TransactionBase {
  readonly seq: number;
  readonly user: string;
  readonly time: number;
}

export type PullAnswer = Answer &
  (
    | { readonly commits: readonly PulledCommit[]; readonly more: boolean }
    /** The log does not continue from that cursor, so the device needs a snapshot. */
    | { readonly gone: true }
  );

export interface SnapshotRequest extends Envelope {
  /** The `next` of the previous page. */
  readonly from?: string;
}

/**
 * A page of a scope's records. Pages are read at different moments, so the device makes them
 * consistent by replaying the log from the first page's `head` to the last page's.
 */
export interface SnapshotAnswer extends Answer {
  /** The page reflects all commits up to this one, and none after it. */
  readonly head: Cursor;
  /** A create for each record. */
  readonly records: readonly WireEdit[];
  readonly next?: string;
}
