import type { ColumnName, Id, OwnRow, Subtype, TableName } from '../schema/inference.js';
import type { Schema } from '../schema/schema.js';

type Stored<S extends Schema, T extends TableName<S>> = Pick<
  OwnRow<S, T>,
  (ColumnName<S, T> | '$type') & keyof OwnRow<S, T>
>;

/** What happened to one record, under the name of its own table. A `set` has only the fields that changed. */
export type BusChange<S extends Schema = Schema, T extends TableName<S> = TableName<S>> = {
  [Name in T | Subtype<S, T>]: { readonly table: Name; readonly id: Id<S, Name> } & (
    | { readonly op: 'create'; readonly old?: undefined; readonly new: Stored<S, Name> }
    | {
        readonly op: 'set';
        readonly old: Partial<Stored<S, Name>>;
        readonly new: Partial<Stored<S, Name>>;
      }
    | { readonly op: 'delete'; readonly old: Stored<S, Name>; readonly new?: undefined }
  );
}[T | Subtype<S, T>];

/**
 * A message about something that is not stored directly: `'set'` for a computed field, `'add'` and `'remove'`
 * for a to-many relation, with the other record's id as the value, or whatever `announce` was given.
 */
export type BusMessage<S extends Schema = Schema, T extends TableName<S> = TableName<S>> = {
  [Name in T | Subtype<S, T>]: {
    readonly op: 'set' | 'add' | 'remove';
    readonly table: Name;
    readonly id: Id<S, Name>;
    readonly field: string;
    readonly value?: unknown;
  };
}[T | Subtype<S, T>];

/** One committed transaction. */
export interface CommitEvent<S extends Schema = Schema, T extends TableName<S> = TableName<S>> {
  readonly type: 'commit';
  /** Rises with each commit. */
  readonly seq: number;
  readonly time: Date;
  /** `name` is the procedure, the transaction's label or the data call. */
  readonly origin: {
    readonly name: string;
    readonly description: string | undefined;
    readonly tab: string;
    readonly user: string | undefined;
  };
  readonly changes: readonly BusChange<S, T>[];
  readonly messages: readonly BusMessage<S, T>[];
}

export type BusEvent<S extends Schema = Schema, T extends TableName<S> = TableName<S>> =
  | CommitEvent<S, T>
  | {
      /**
       * `'reload'`: commits up to `seq` were missed, so read the data again. `'checkpoint'`: all
       * commits so far have been delivered.
       */
      readonly type: 'reload' | 'checkpoint';
      readonly seq: number;
      readonly changes: readonly [];
      readonly messages: readonly [];
    };

/** Narrows what a listener gets. A commit with nothing that matches is left out. */
export interface BusFilter<S extends Schema, T extends TableName<S>> {
  /** Its subtypes match too. */
  readonly table?: T;
  readonly id?: Id<S, T>;
  readonly field?: string;
}

/** The stream of commits, the same in every tab. */
export interface Bus<S extends Schema = Schema> {
  /**
   * From now on, calls `listener` once for each commit, in order. For this connection's own commits
   * that is before their call resolves. Returns the function that ends the subscription.
   */
  subscribe<T extends TableName<S> = TableName<S>>(
    listener: (event: BusEvent<S, T>) => void,
    filter?: BusFilter<S, T>,
  ): () => void;
  unsubscribeAll(): void;
  /** Queues events until each `pause` has had its `resume`. Too long a queue becomes a reload. */
  pause(): void;
  resume(): void;
  /** Resumes however many pauses there were. */
  forceResume(): void;
  /** Resolves when all that is committed has been delivered. Fails with `BUS_PAUSED` while paused. */
  drain(): Promise<void>;
  /** Drains, then tells each listener that it is up to date. */
  checkpoint(): Promise<void>;
  /** Ends all subscriptions and refuses new ones. Live queries go on. */
  close(): void;
}
