import type { Collision, ErrorCode } from '../../../engine/src/index.js';
import type { Key } from '../../../engine/src/internal.js';

/** What passes between a device and the hub, as JSON. docs/sync-protocol.md says why it is enough. */

export const PROTOCOL = 1;

/** Relative to the hub's address. The first three take a POST; a file takes a PUT or a GET. */
export const routes = {
  push: 'push',
  pull: 'pull',
  snapshot: 'snapshot',
  file: (id: string): string => `files/${encodeURIComponent(id)}`,
} as const;

/** What a number in a log, or a version, must be. */
export const isCount = (value: unknown): value is number =>
  Number.isSafeInteger(value) && (value as number) >= 0;

/** A stored value. Those that JSON lacks are tagged, and bytes are in base64. */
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
 * and a set has the same changed fields in both. Cascades are spelled out, children first.
 */
export interface WireEdit {
  readonly op: 'create' | 'set' | 'delete';
  /** The record's own table, which may be a subtype. */
  readonly table: string;
  readonly key: Key;
  readonly base: WireValues;
  readonly values: WireValues;
}

/** A collision. Its values are stored ones, or booleans for a pair. */
export interface WireCollision {
  readonly kind: Collision['kind'];
  readonly table: string;
  readonly key: Key;
  readonly field: string;
  readonly base?: WireValue | boolean;
  readonly mine?: WireValue | boolean;
  readonly theirs?: WireValue | boolean;
  readonly user?: string;
  /** By the database server's clock, in milliseconds. It is only shown. */
  readonly time?: number;
}

/** It counts only for a collision whose `theirs` is still the same. */
export interface WireResolution extends Pick<
  WireCollision,
  'kind' | 'table' | 'key' | 'field' | 'theirs'
> {
  readonly choice: 'mine' | 'theirs' | { readonly value: WireValue };
}

/** A `HoldfastError`, as far as it travels. */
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

/** What every POST begins with. */
export interface Caller {
  readonly protocol: number;
  /** The version of the device's schema. The hub serves only its own. */
  readonly version: number;
  /** Only so that the device's own commits do not count as another's. It proves nothing. */
  readonly device: string;
  /** The log that the device follows, once it has heard of one. The hub refuses any other. */
  readonly feed?: string;
}

/** What every answer to a POST begins with. */
export interface Answer {
  /** A random id that a scope's log gets when it is begun. */
  readonly feed: string;
}

/** A place in a log. The id, that of the commit at `seq`, shows if the log is no longer the same. */
export interface Cursor {
  readonly seq: number;
  /** Absent at 0. */
  readonly id?: string;
}

/** What describes a transaction, on its way up and on its way down. */
export interface Described {
  /** Random. The hub judges an id once, and gives the same outcome ever after. */
  readonly id: string;
  readonly name: string;
  readonly description?: string;
  readonly edits: readonly WireEdit[];
}

export interface PushedTransaction extends Described {
  /** The version of the schema that it was made under, which may be an older one. */
  readonly version: number;
  /** The latest commit of the log that the device had then. */
  readonly since: number;
  readonly resolutions?: readonly WireResolution[];
}

export interface PushRequest extends Caller {
  readonly transactions: readonly PushedTransaction[];
}

export type Outcome =
  /** It is in the log, even if nothing of it was left to do. */
  | { readonly id: string; readonly seq: number }
  | { readonly id: string; readonly refusal: Refusal; readonly clashes?: readonly WireCollision[] };

export interface PushAnswer extends Answer {
  /** In order, and at least one. They end at the first refusal, as the rest may depend on it. */
  readonly outcomes: readonly Outcome[];
}

export interface PullRequest extends Caller {
  readonly after: Cursor;
}

/** Its edits are what the hub did, and their `base` is what the hub had. */
export interface PulledCommit extends Described {
  readonly seq: number;
  readonly user: string;
  readonly time: number;
}

export type PullAnswer = Answer &
  (
    | { readonly commits: readonly PulledCommit[]; readonly more: boolean }
    /** The log does not go on from that cursor, so the device needs a snapshot. */
    | { readonly gone: true }
  );

export interface SnapshotRequest extends Caller {
  /** The `next` of the previous page. */
  readonly from?: string;
}

/**
 * A page of a scope's records. Pages are read at different moments. The device puts that right by
 * replaying the log from the first page's `head` to the last one's.
 */
export interface SnapshotAnswer extends Answer {
  /** The page has all commits up to this one, and none after it. */
  readonly head: Cursor;
  /** A create for each record. */
  readonly records: readonly WireEdit[];
  readonly next?: string;
}
