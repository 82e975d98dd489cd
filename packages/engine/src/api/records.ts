import type { Patch, Row, TableName } from '../schema/inference.js';
import type { Schema } from '../schema/schema.js';

/** What `inspect` tells of a record. Old values are those from before the open transaction. */
export interface RecordState<Values> {
  readonly table: string;
  /** `'stale'`: another context has committed a change since this one read it. */
  readonly state: 'unchanged' | 'new' | 'changed' | 'deleted' | 'stale';
  /** Rises each time the object's values change. */
  readonly version: number;
  readonly touched: readonly (keyof Values)[];
  readonly nulls: readonly (keyof Values)[];
  readonly old: Partial<Values>;
  readonly new: Partial<Values>;
  /** The key, unique keys and indexes that have a touched column. */
  readonly touchedIndexes: readonly (readonly (keyof Values)[])[];
  /** The fields of a staged record that have yet to be checked, mandatory ones without a value too. */
  readonly unvalidated: readonly (keyof Values)[];
}

/** A new record that is filled in steps. The end of its block's iteration writes it at the latest. */
export interface StagedRecord<S extends Schema, T extends TableName<S>> {
  /** What has been set so far, or the record's fields once it is written. */
  readonly values: Readonly<Patch<S, T>>;
  /** The record, once it is written. */
  readonly record: Row<S, T> | undefined;
  /** Sets fields. Writes the record when they complete an index and nothing mandatory is missing. */
  set(patch: Patch<S, T>): Promise<void>;
  /** Writes the record now, or fails with what is wrong with it. */
  validate(): Promise<Row<S, T>>;
}

/** Moves over the records that matched when it was opened. A read past either end raises ENDKEY. */
export interface Cursor<Item> extends AsyncIterable<Item> {
  /** How many records matched. Those that have gone since are skipped. */
  readonly length: number;
  /** From 0; -1 before the first record and `length` after the last. */
  readonly position: number;
  first(): Promise<Item>;
  last(): Promise<Item>;
  next(): Promise<Item>;
  previous(): Promise<Item>;
  moveTo(position: number): Promise<Item>;
}

/** What the page answers to each prompt of an `editing` block. */
export interface EditingEvent<Values> {
  /** Any name, such as `'change'` or `'save'`. */
  readonly type: string;
  /** The fields that the user has changed. */
  readonly values?: Values;
}

/** What an `editing` block asks the page's `onPrompt`. */
export interface EditingPrompt<Values = Record<string, unknown>> {
  readonly kind: 'editing';
  readonly request: unknown;
  readonly fields: readonly string[] | undefined;
  /** The input so far. */
  readonly values: Values;
}

export interface EditingOptions<Item> {
  /** The types of event that end the editing. */
  readonly goOn: readonly string[];
  /**
   * `'keep'` only collects the input. `'assign'` writes it to `record` at the end. `'update'` also
   * starts from the record's values. The default is `'update'` with a record, else `'keep'`.
   */
  readonly mode?: 'keep' | 'assign' | 'update';
  readonly record?: Item;
  /** The fields that may be edited; all but the key unless given. */
  readonly fields?: readonly (keyof Item & string)[];
  /** Passed on in each prompt, for the page to tell which form to show. */
  readonly request?: unknown;
}
