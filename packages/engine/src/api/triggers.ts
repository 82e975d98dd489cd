import type { ColumnName, Patch, Row, TableName, ValueOf } from '../schema/inference.js';
import type { Schema } from '../schema/schema.js';
import type { Block } from './block.js';

/** Code that runs with a table's writes and reads. An error in it fails the call that fired it. */
export interface TableTriggers<S extends Schema, T extends TableName<S>> {
  /** Before a create or update is validated. It may change `values`. `old` is absent in a create. */
  write?(block: Block<S>, values: Patch<S, T>, old: Row<S, T> | undefined): unknown;
  /** After a record was created. */
  create?(block: Block<S>, record: Row<S, T>): unknown;
  /** After an update has changed the field. */
  readonly assign?: {
    readonly [C in ColumnName<S, T>]?: (
      block: Block<S>,
      record: Row<S, T>,
      change: { readonly old: ValueOf<S, T, C>; readonly new: ValueOf<S, T, C> },
    ) => unknown;
  };
  /** Before a record is deleted, by a cascade too. */
  delete?(block: Block<S>, record: Row<S, T>): unknown;
  /** For each record that a read is about to return. SQL text, `count` and `exists` do not fire it. */
  find?(block: Block<S>, record: Row<S, T>): unknown;
}

export type Triggers<S extends Schema> = { readonly [T in TableName<S>]?: TableTriggers<S, T> };
