import type { OnDelete, ValueType } from '../../../engine/src/internal.js';
import type { SourceColumn, SourceTable } from './catalogue.js';

/** A column of the schema that is being inferred. */
export interface InferredColumn {
  readonly name: string;
  readonly source: SourceColumn;
  /** For a reference, the type of its target's key. */
  type: ValueType;
  nullable: boolean;
  reference?: { readonly parent: InferredTable; readonly onDelete: OnDelete };
  /** `source` is the TypeScript that gives `value`. */
  default?: { readonly value: unknown; readonly source: string };
  /** Whether it takes its value from the table's sequence. */
  numbered?: boolean;
}

export interface InferredTable {
  readonly name: string;
  readonly source: SourceTable;
  readonly columns: readonly InferredColumn[];
  /** Empty if the file gives the table no usable key. */
  readonly key: readonly InferredColumn[];
  /** The key column that is added when there is no key and the name `id` is taken. */
  readonly counter: string | undefined;
  readonly unique: readonly (readonly string[])[];
  readonly indexes: readonly (readonly string[])[];
  /** The first number of the table's sequence. */
  readonly start: number;
}

export function keyNames({ key, counter }: InferredTable): string[] {
  return counter === undefined ? key.map(({ name }) => name) : [counter];
}

export function hasSequence({ columns, counter }: InferredTable): boolean {
  return counter !== undefined || columns.some(({ numbered }) => numbered);
}
