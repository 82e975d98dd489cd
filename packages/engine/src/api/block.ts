import type { NewRow, Patch, Row, TableName } from '../schema/inference.js';
import type { Schema } from '../schema/schema.js';
import type { BlockControl, Variable } from './block-control.js';
import type { BlockOptions, LoopOptions } from './block-options.js';
import type { BusMessage } from './bus.js';
import type { DataAccess, LockAccess } from './data-access.js';
import type { LockOptions } from './locking.js';
import type { Filter, Query } from './queries.js';
import type { Cursor, EditingOptions, EditingEvent, RecordState, StagedRecord } from './records.js';

type Options<S extends Schema> = BlockOptions<Block<S>> & LoopOptions;
type Body<S extends Schema, Result> = (block: Block<S>, counter: number) => Result;
type RecordBody<S extends Schema, T extends TableName<S>, Result> = (
  block: Block<S>,
  record: Row<S, T>,
  counter: number,
) => Result;

/** Options with which a block can end without a result, though its body always gives one. */
type Absorbing = 'onError' | 'onEndkey' | 'onStop' | 'onQuit' | 'catch' | 'while' | 'to';
type Plain<S extends Schema> = Options<S> & { readonly [Option in Absorbing]?: undefined };

interface Nested<S extends Schema> {
  <Result>(body: Body<S, Result>): Promise<Awaited<Result>>;
  <Result>(options: Plain<S>, body: Body<S, Result>): Promise<Awaited<Result>>;
  <Result>(options: Options<S>, body: Body<S, Result>): Promise<Awaited<Result> | undefined>;
}

interface ForOne<S extends Schema> {
  <T extends TableName<S>, Result>(
    table: T,
    body: RecordBody<S, T, Result>,
  ): Promise<Awaited<Result> | undefined>;
  <T extends TableName<S>, Result>(
    table: T,
    options: Options<S> & Filter<S, T> & LockOptions,
    body: RecordBody<S, T, Result>,
  ): Promise<Awaited<Result> | undefined>;
}

export interface ProcedureOptions<S extends Schema> extends BlockOptions<Block<S>> {
  /** In a function, `returnError` yields `null` and raises nothing. */
  readonly kind?: 'procedure' | 'function';
  /** False for a procedure that must not start again when its leader is lost before it commits. */
  readonly rerun?: boolean;
}

/** A plain function whose first parameter is a block, or what `procedure` returns. */
export type Procedure<S extends Schema, Args extends unknown[] = never, Result = unknown> =
  | ((block: Block<S>, ...args: Args) => Result)
  | {
      readonly options: ProcedureOptions<S>;
      readonly body: (block: Block<S>, ...args: Args) => Result;
    };

/** The handle that a procedure or a block's body receives. */
export interface Block<S extends Schema = Schema>
  extends BlockControl, DataAccess<S>, LockAccess<S> {
  /**
   * Groups statements, and loops with `while` or `to`. It undoes nothing unless it has a handler:
   * use `transaction` for work that must be atomic.
   */
  readonly do: Nested<S>;
  /** A transaction, or a sub-transaction inside one. Loops with `while` or `to`. */
  readonly transaction: Nested<S>;

  /** Loops until it is left. Inside a transaction each iteration is a sub-transaction. */
  repeat(body: Body<S, unknown>): Promise<void>;
  repeat(options: Options<S>, body: Body<S, unknown>): Promise<void>;

  /** Runs once for each matching record. Inside a transaction each run is a sub-transaction. */
  forEach<T extends TableName<S>>(table: T, body: RecordBody<S, T, unknown>): Promise<void>;
  forEach<T extends TableName<S>>(
    table: T,
    options: Options<S> & Query<S, T>,
    body: RecordBody<S, T, unknown>,
  ): Promise<void>;

  /** Runs for the first matching record, if there is one. */
  readonly forFirst: ForOne<S>;
  /** Runs for the last matching record, if there is one. */
  readonly forLast: ForOne<S>;

  /** Prompts, and runs once for each answer, up to a `goOn` event. Resolves to the input. */
  editing<Item extends object = Record<string, unknown>>(
    options: BlockOptions<Block<S>> & EditingOptions<Item>,
    body?: (block: Block<S>, event: EditingEvent<Partial<Item>>, input: Partial<Item>) => unknown,
  ): Promise<Partial<Item>>;

  /** Runs a procedure or function. Inside a transaction it is a sub-transaction. */
  run<Args extends unknown[], Result>(
    procedure: Procedure<S, Args, Result>,
    ...args: Args
  ): Promise<Awaited<Result>>;
  run(name: string, ...args: unknown[]): Promise<unknown>;

  /** An argument for `run` whose value is written back to the variable if the procedure succeeds. */
  output<Value>(variable: Variable<Value>): Variable<Value>;
  /** The same, for a field of a record. */
  output<Item extends object, Field extends keyof Item>(
    record: Item,
    field: Field,
  ): Variable<Item[Field]>;

  /** In a trigger: skips the write or delete that fired it, or hides the record that was found. */
  consume(): void;

  /**
   * Tells bus listeners about state that is not stored. The message is sent when the transaction
   * commits, and dropped if it is undone.
   */
  announce(message: BusMessage<S>): Promise<void>;

  /** Opens a cursor, which lasts to the end of this block's iteration. */
  cursor<T extends TableName<S>>(table: T, query?: Query<S, T>): Promise<Cursor<Row<S, T>>>;

  /** When the call first ran. It is the same if sync runs the call again. */
  readonly now: Date;

  /**
   * Runs `make` and gives its result, which must be plain data. If sync runs the call again, it gets
   * the stored result, and `make` does not run. `make` must not use the database.
   */
  once<Value>(make: () => Value | Promise<Value>): Promise<Value>;

  /** Starts a record that is filled in steps. */
  build<T extends TableName<S>>(table: T, values?: Patch<S, T>): StagedRecord<S, T>;
  /** Writes all staged records. */
  flush(): Promise<void>;
  /** Writes a staged record, and gives up any lock on a record that the transaction does not need. */
  release(record: object): Promise<void>;

  /** The state of a record, or a staged record, that this context has read or written. */
  inspect<T extends TableName<S>>(record: StagedRecord<S, T>): RecordState<Row<S, T>>;
  inspect<Item extends object>(record: Item): RecordState<Item>;
  /** Reads a record again, into the same object. Resolves to whether it had changed. */
  refresh(record: object, options?: LockOptions): Promise<boolean>;
  /** Creates a record in `table` from the fields of the same name in another, except a generated key. */
  copy<T extends TableName<S>>(
    record: object,
    table: T,
    overrides?: Partial<NewRow<S, T>>,
  ): Promise<Row<S, T>>;
}
