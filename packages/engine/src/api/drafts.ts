import type { Collision } from '../errors/collision.js';
import type { Id, Patch, RelationsOf, Row, TableName } from '../schema/inference.js';
import type { Schema } from '../schema/schema.js';
import type { Choice, ResolveOptions } from './collisions.js';

type ToMany<S extends Schema, T extends TableName<S>> = {
  [Name in keyof RelationsOf<S, T> & string]: RelationsOf<S, T>[Name] extends { many: string }
    ? Name
    : never;
}[keyof RelationsOf<S, T> & string];

type FarId<S extends Schema, T extends TableName<S>, Name> = RelationsOf<S, T>[Name &
  keyof RelationsOf<S, T>] extends {
  many: infer Far extends TableName<S>;
}
  ? Id<S, Far>
  : never;

/** An edit of one record that holds no lock. Saving merges it with what others have committed. */
export interface Draft<S extends Schema = Schema, T extends TableName<S> = TableName<S>> {
  readonly table: T;
  readonly id: Id<S, T>;
  /** The record as it was when the draft was made, or last saved. */
  readonly base: Row<S, T>;
  /** The fields that differ from `base`. */
  readonly changes: Readonly<Patch<S, T>>;
  /** `base` with the changes on top. Computed fields follow at the next save. */
  readonly values: Row<S, T>;
  readonly dirty: boolean;

  set(patch: Patch<S, T>): void;
  /** Adds a record to a to-many relation, or takes it out. */
  link<Name extends ToMany<S, T>>(relation: Name, id: FarId<S, T, Name>): void;
  unlink<Name extends ToMany<S, T>>(relation: Name, id: FarId<S, T, Name>): void;
  /** Drops all changes and choices. */
  reset(): void;

  /**
   * Stores the changes, or fails with `COLLISION`. Resolves to `undefined` if another user deleted
   * the record and the choice was to keep it deleted.
   */
  save(options?: ResolveOptions): Promise<Row<S, T> | undefined>;
  /**
   * Deletes the record, or fails with `COLLISION`. Resolves to false if another user changed the
   * record and the choice was to keep their changes.
   */
  delete(options?: ResolveOptions): Promise<boolean>;
  /** Makes a choice for the next `save` or `delete`. */
  resolve(collision: Collision, choice: Choice): void;
}

export interface HistoryOptions {
  /** 100 unless given. */
  readonly limit?: number;
  /** Only commits with a lower `seq`, for the next page. */
  readonly before?: number;
}

/** How much history is kept. Whichever limit is reached first counts, and 0 keeps none. */
export interface HistoryRetention {
  /** 10,000 unless given. */
  readonly transactions?: number;
  /** 90 unless given. */
  readonly days?: number;
  /** 8 MiB unless given. A single transaction that is larger is left out. */
  readonly bytes?: number;
}
