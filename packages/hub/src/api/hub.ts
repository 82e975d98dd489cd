import type {
  ColumnName,
  DataAccess,
  Id,
  NewRow,
  Patch,
  Row,
  Schema,
  TableName,
} from '../../../engine/src/index.js';
import type { ValueOf } from '../../../engine/src/internal.js';
import type { Identity } from './options.js';

export interface HubQuery<S extends Schema, T extends TableName<S>> {
  /** The value that each of these columns must have. */
  readonly where?: { readonly [C in ColumnName<S, T>]?: ValueOf<S, T, C> };
  readonly limit?: number;
}

/** One scope's data, for server code. Each call is all or nothing. */
export interface HubTransaction<S extends Schema = Schema> extends Pick<DataAccess<S>, 'readFile'> {
  /** The record with this id, or `NOT_FOUND`. */
  get<T extends TableName<S>>(table: T, id: Id<S, T>): Promise<Row<S, T>>;
  /** All matches, in the order of their keys. */
  list<T extends TableName<S>>(table: T, query?: HubQuery<S, T>): Promise<Row<S, T>[]>;
  /** Adds a record, with defaults for what is left out. */
  create<T extends TableName<S>>(table: T, values: NewRow<S, T>): Promise<Row<S, T>>;
  /** Changes the fields in `patch`, and returns the record. */
  update<T extends TableName<S>>(table: T, id: Id<S, T>, patch: Patch<S, T>): Promise<Row<S, T>>;
  /** Deletes a record and what cascades from it. */
  delete<T extends TableName<S>>(table: T, id: Id<S, T>): Promise<void>;
}

export interface HubTransactionOptions extends Identity {
  /** Shown in the devices' history. */
  readonly description?: string;
}

export interface PruneOptions {
  /** Commits that are newer than this many days are kept. */
  readonly days: number;
  /** This many of each scope's latest commits are kept, whatever their age. The default is 0. */
  readonly keep?: number;
  /**
   * How many days a file is kept after no record refers to it. The default is `days`, but at least
   * 1.
   */
  readonly fileDays?: number;
  /** The scope to prune. The default is all scopes. */
  readonly scope?: string;
}

/** What `createHub` returns. */
export interface Hub<S extends Schema = Schema> {
  /** Answers a device, under whatever path it is served. It never rejects. */
  readonly fetch: (request: Request) => Promise<Response>;
  /** Reads and writes a scope under its lock. Devices get the changes as one commit. */
  transaction<Result>(
    options: HubTransactionOptions,
    body: (tx: HubTransaction<S>) => Promise<Result>,
  ): Promise<Result>;
  /**
   * Deletes old commits and unused files, and returns how many. A device that needs a deleted
   * commit gets a snapshot.
   */
  prune(options: PruneOptions): Promise<{ readonly commits: number; readonly files: number }>;
  /** Lets the work under way finish, and closes the database. */
  close(): Promise<void>;
}
