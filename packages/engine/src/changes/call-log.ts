import type { Key } from '../schema/layout.js';
import type { ColumnModel, Fields, TableModel } from '../schema/table-model.js';
import type { Stored, StoredRow } from '../schema/value-type.js';
import type { Change } from './change.js';

/**
 * Is told all that the outcome of a call depends on, so that sync can check the call's reads at the
 * hub and run it again. A context has a log only under `isolation: 'serializable'`. Tables are
 * storage tables, and reads of temp tables are ignored.
 */
export interface CallLog {
  /** When the call first ran, in milliseconds. */
  readonly now: number;

  /** The app's code has read data, or a trigger has run, so this is more than plain writes. */
  noteLogic(): void;
  /** A read of one record, whether or not it exists. Without `fields`, all of them were read. */
  readRecord(table: TableModel, key: Key, fields?: readonly string[]): void;
  /** A read of all records whose `columns` have these values, none of which is null. */
  readEqual(
    table: TableModel,
    columns: readonly ColumnModel[],
    values: readonly Stored[],
    fields?: readonly string[],
  ): void;
  /** Any other read. */
  readTable(table: TableModel): void;
  /** Whether the reads of a table so far may no longer cover it, because a commit has come since. */
  isBehindOn(table: TableModel): boolean;
  /** A loop or a cursor has come to a record, or has ended. A `once` or a prompt belongs to that record. */
  visit(loop: object, record?: { readonly table: TableModel; readonly key: Key }): void;
  /** Wraps the record that a write returns, so that using one of its fields counts as a read. */
  readOnUse(table: TableModel, key: Key, record: Fields): Fields;
  /** A change has been applied. */
  changed(change: Change<TableModel>): void;
  /** An update has given these fields the values that they have in `row`, which changes nothing. */
  kept(type: TableModel, row: StoredRow, fields: readonly string[]): void;
  /** Another context has committed these changes. */
  outdate(changes: readonly Change[]): void;

  /** An id, a default or a sequence's number. A later run gets the same ones, in order, for each `name`. */
  generated<Value>(name: string, make: () => Value): Value;
  once(make: () => unknown, run: () => Promise<unknown>): Promise<unknown>;
  /** The id under which a file is stored, which is the same in each run for a file that the call was given. */
  fileIdOf(file: Blob): string;
  /** The way to ask the person, given that of the caller. */
  prompter(ask: Prompter | undefined): Prompter | undefined;

  /**
   * A transaction is about to be committed. `isWholeCall` is true if the call ends with it. In a second
   * run, `changes` starts with those of the replay, and ends with the transaction's own.
   */
  prepare(
    result: unknown,
    isWholeCall: boolean,
    changes: readonly Change[],
  ): Promise<void> | undefined;
  endTransaction(committed: boolean): void;
}

export type Prompter = (request: unknown) => { answer: Promise<unknown>; cancel(): void };
