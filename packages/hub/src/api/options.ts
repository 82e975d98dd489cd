import type { BusChange, Choice, Collision, Schema, TableName } from '../../../engine/src/index.js';
import type { OwnRow, Subtype } from '../../../engine/src/internal.js';
import type { WireEdit } from '../../../sync/src/internal.js';

/** Who is asking, and whose data they work on. Each is a string of 1 to 200 bytes. */
export interface Identity {
  readonly user: string;
  /** A team or a customer. Everyone in a scope gets all of its records, and none of another's. */
  readonly scope: string;
}

/** A change that is about to be made. `record` is the whole record before it, or a new one. */
export type HubChange<S extends Schema = Schema> = {
  [T in TableName<S>]: BusChange<S, T> & { readonly table: T; readonly record: OwnRow<S, T> };
}[TableName<S>];

/**
 * How a table's collisions are resolved. With `'hold'` or no answer, the transaction is held on its
 * device.
 */
export type Policy<Table extends string = string> =
  | 'mine'
  | 'theirs'
  | 'hold'
  | ((
      collision: Collision & { readonly table: Table },
      who: Identity,
    ) => Choice | 'hold' | undefined);

/** A table's policy covers those of its subtypes that have none of their own. */
export type Policies<S extends Schema = Schema> = {
  readonly [T in TableName<S>]?: Policy<T | Subtype<S, T>>;
};

/** The step that leads to one version of the schema. */
export interface HubMigration {
  /** Changes the stored tables and rows. `query` runs one statement, with `$1`, `$2`… for its values. */
  readonly alter?: (
    query: (text: string, values?: readonly unknown[]) => Promise<Record<string, unknown>[]>,
  ) => Promise<unknown>;
  /**
   * Converts an edit that a device made before this version into one edit, several or none. Write
   * `(edit) => edit` if edits need no conversion. With `'hold'`, all such work is held on its
   * device.
   */
  readonly translate: 'hold' | ((edit: WireEdit) => WireEdit | readonly WireEdit[]);
}

export interface HubLimits {
  /** Bytes in the body of a POST. 32 MiB unless given. */
  readonly requestBytes?: number;
  /** Bytes in a file. 64 MiB unless given, and at most 256 MiB. */
  readonly fileBytes?: number;
  /** The most transactions that are processed from one push. 100 unless given. */
  readonly transactions?: number;
  /** Commits or records in a page. 1,000 unless given. */
  readonly pageItems?: number;
  /**
   * Bytes in a page. A page always has at least one item, even a larger one. 1 MiB unless given.
   */
  readonly pageBytes?: number;
}

/** What the hub uses of a `PGlite`. */
export interface EmbeddedDatabase {
  exec(text: string): Promise<unknown>;
  transaction<Result>(
    body: (tx: {
      query<Row>(
        text: string,
        values?: unknown[],
        options?: { rowMode?: 'array' },
      ): Promise<{ rows: Row[] }>;
    }) => Promise<Result>,
  ): Promise<Result>;
}

export interface HubOptions<S extends Schema = Schema> {
  /** The same schema that the devices have. */
  readonly schema: S;
  /** Returns who sent a request, or nothing to reject it. It must not read the body. */
  readonly authenticate: (
    request: Request,
  ) => Identity | null | undefined | Promise<Identity | null | undefined>;
  /** Sees each change that would be made, cascades too. Anything but `true` refuses the transaction. */
  readonly authorize?: (change: HubChange<NoInfer<S>>, who: Identity) => boolean | Promise<boolean>;
  readonly policies?: Policies<NoInfer<S>>;
  /**
   * The migrations, by the version that each leads to. Keep old ones, because a device may have
   * been offline for a long time.
   */
  readonly migrations?: Readonly<Record<number, HubMigration>>;
  /**
   * The same earlier schemas that the devices have. An upgrade passes through each, and so does a
   * device's older work.
   */
  readonly earlierSchemas?: readonly Schema[];
  /**
   * A `postgres://` URL, a folder for an embedded PGlite, `'memory://'` for one that keeps nothing, or
   * a `PGlite` that you opened and will close. The folder `holdfast-hub` unless given.
   */
  readonly database?: string | EmbeddedDatabase;
  /** The PostgreSQL schema for the tables. `holdfast` unless given. */
  readonly databaseSchema?: string;
  /** The most connections to a server. 10 unless given. */
  readonly connections?: number;
  /** How long a scope's lock is waited for, or held idle, in milliseconds. 30,000 unless given. */
  readonly lockTimeout?: number;
  readonly limits?: HubLimits;
  /** Other origins whose pages may call the hub, with cookies too. None unless given. */
  readonly origins?: readonly string[];
  /**
   * Is called with each error that a device sees only as status 500. `console.error` unless given.
   */
  readonly onError?: (error: unknown) => void;
}
