import type { Id, NewRow, Patch, Row, TableName, Update } from '../schema/inference.js';
import type { Schema } from '../schema/schema.js';
import type { FileInfo } from '../schema/value-type.js';
import type { LockInfo, LockMode, LockOptions } from './locking.js';
import type { Filter, Include, Included, Including, Query } from './queries.js';
import type { Sql, SqlValue } from './sql.js';

type Wait = Pick<LockOptions, 'wait'>;
type Lookup<S extends Schema, T extends TableName<S>, I> = Filter<S, T> &
  LockOptions &
  Including<I, Include<S, T>>;
type Relations<S extends Schema, T extends TableName<S>> = Include<S, T> | undefined;

/** The data calls of `db`, of a page's transaction and of a block. Each call is all or nothing. */
export interface DataAccess<S extends Schema> {
  /** The record with this id, or `NOT_FOUND`. */
  get<T extends TableName<S>, const I extends Relations<S, T> = undefined>(
    table: T,
    id: Id<S, T>,
    options?: LockOptions & Including<I, Include<S, T>>,
  ): Promise<Included<S, T, I>>;

  /** The only match, or `undefined`. Several are `AMBIGUOUS`. */
  find<T extends TableName<S>, const I extends Relations<S, T> = undefined>(
    table: T,
    query: Lookup<S, T, I>,
  ): Promise<Included<S, T, I> | undefined>;

  /** The first match in the query's order, or `undefined`. */
  findFirst<T extends TableName<S>, const I extends Relations<S, T> = undefined>(
    table: T,
    query?: Lookup<S, T, I>,
  ): Promise<Included<S, T, I> | undefined>;

  /** The last match in the query's order, or `undefined`. */
  findLast<T extends TableName<S>, const I extends Relations<S, T> = undefined>(
    table: T,
    query?: Lookup<S, T, I>,
  ): Promise<Included<S, T, I> | undefined>;

  /** All matches. */
  list<T extends TableName<S>, const I extends Relations<S, T> = undefined>(
    table: T,
    query?: Query<S, T> & Including<I, Include<S, T>>,
  ): Promise<Included<S, T, I>[]>;

  /** Whether anything matches. */
  exists<T extends TableName<S>>(table: T, query?: Query<S, T>): Promise<boolean>;

  /** How many records `list` would give. */
  count<T extends TableName<S>>(table: T, query?: Query<S, T>): Promise<number>;

  /** Adds a record, with defaults for what is left out. */
  create<T extends TableName<S>>(
    table: T,
    values: NewRow<S, T>,
    options?: Wait,
  ): Promise<Row<S, T>>;

  /** Adds all records or none, and returns how many. An error's `index` says which one failed. */
  createMany<T extends TableName<S>>(
    table: T,
    rows: readonly NewRow<S, T>[],
    options?: Wait,
  ): Promise<number>;

  /** Changes the fields in `patch`, and returns the record. */
  update<T extends TableName<S>>(
    table: T,
    id: Id<S, T>,
    patch: Update<S, T>,
    options?: Wait,
  ): Promise<Row<S, T>>;
  // This signature comes last, so that `Parameters` of the method gives a `Patch`, as in release 1.
  /** Changes the fields in `patch`, and returns the record. */
  update<T extends TableName<S>>(
    table: T,
    id: Id<S, T>,
    patch: Patch<S, T>,
    options?: Wait,
  ): Promise<Row<S, T>>;

  /** Applies `patch` to each match, and returns how many there were. */
  updateMany<T extends TableName<S>>(
    table: T,
    query: Omit<Query<S, T>, 'lock'>,
    patch: Update<S, T>,
  ): Promise<number>;
  // This signature comes last, so that `Parameters` of the method gives a `Patch`, as in release 1.
  /** Applies `patch` to each match, and returns how many there were. */
  updateMany<T extends TableName<S>>(
    table: T,
    query: Omit<Query<S, T>, 'lock'>,
    patch: Patch<S, T>,
  ): Promise<number>;

  /** Deletes a record, and deals with those that refer to it as their `onDelete` says. */
  delete<T extends TableName<S>>(table: T, id: Id<S, T>, options?: Wait): Promise<void>;

  /** Deletes each match, and returns how many there were. `{}` matches all. */
  deleteMany<T extends TableName<S>>(table: T, query: Omit<Query<S, T>, 'lock'>): Promise<number>;

  /** The rows of SQL text that only reads. The type argument is not verified. */
  query<Result = Record<string, SqlValue>>(statement: Sql): Promise<Result[]>;

  /** The one value that SQL text gives, or `undefined` if it gives no row. */
  queryValue<Result = SqlValue>(statement: Sql): Promise<Result | undefined>;

  /** Runs an INSERT, UPDATE or DELETE under the same rules as any write. Returns the rows changed. */
  execute(statement: Sql, options?: Wait): Promise<number>;

  /** Runs all statements or none, and returns the rows that each changed. */
  executeBatch(statements: readonly Sql[], options?: Wait): Promise<number[]>;

  /** Loads the content of a `file` column. */
  readFile(file: FileInfo): Promise<Blob>;

  /** Draws the next number from a sequence. Undo does not give it back. */
  nextValue(sequence: keyof S['sequences'] & string): Promise<number>;

  /** The number that a sequence gave last, to anyone. */
  currentValue(sequence: keyof S['sequences'] & string): Promise<number | undefined>;

  /** Whether a record, or the whole table if `id` is `undefined`, could be locked without a wait. */
  isLockFree<T extends TableName<S>>(table: T, id?: Id<S, T>, mode?: LockMode): Promise<boolean>;
}

/**
 * The calls that need locks to outlast the call, as they do in a page's transaction and in a block.
 */
export interface LockAccess<S extends Schema> {
  /** Locks a whole table, records that do not exist yet included. */
  lockTable(table: TableName<S>, mode: LockMode, options?: Wait): Promise<void>;

  /** The locks that this context holds. */
  locks(): Promise<LockInfo[]>;
}
