import { defineSchema, type Schema, table } from '../../../engine/src/index.js';
import { Column, type OnDelete, type ValueType } from '../../../engine/src/internal.js';
import type { SourceColumn, SourceTable } from './catalogue.js';

/** A column of the schema that is being inferred. */
export interface ColumnDraft {
  readonly name: string;
  readonly source: SourceColumn;
  /** For a reference, the type of its target's key. */
  type: ValueType;
  nullable: boolean;
  reference?: { readonly parent: TableDraft; readonly onDelete: OnDelete };
  /** `source` is the TypeScript that gives `value`. */
  default?: { readonly value: unknown; readonly source: string };
  /** It draws from the table's sequence. */
  numbered?: boolean;
}

export interface TableDraft {
  readonly name: string;
  readonly source: SourceTable;
  readonly columns: readonly ColumnDraft[];
  /** Empty if the file gives the table no usable key. */
  readonly key: readonly ColumnDraft[];
  /** The key column that is added when there is no key and the name `id` is taken. */
  readonly counter: string | undefined;
  readonly unique: readonly (readonly string[])[];
  readonly indexes: readonly (readonly string[])[];
  /** The first number of the table's sequence. */
  readonly start: number;
}

export function keyNames({ key, counter }: TableDraft): string[] {
  return counter === undefined ? key.map(({ name }) => name) : [counter];
}

export function hasSequence({ columns, counter }: TableDraft): boolean {
  return counter !== undefined || columns.some(({ numbered }) => numbered);
}

/** The schema itself. `schemaSource` writes the same as text, which is never evaluated. */
export function buildSchema(drafts: readonly TableDraft[]): Schema {
  const tables = drafts.map((draft) => {
    const columns = draft.columns.map(
      ({ name, type, nullable, reference, default: given, numbered }) =>
        [
          name,
          new Column({
            ...(reference
              ? { reference: { table: reference.parent.name, onDelete: reference.onDelete } }
              : { type }),
            ...(given && { default: given.value }),
            ...(numbered && { sequence: draft.name }),
            nullable,
            checks: [],
          }),
        ] as const,
    );
    if (draft.counter !== undefined) {
      const counter = new Column({
        type: { kind: 'integer' },
        nullable: false,
        checks: [],
        sequence: draft.name,
      });
      columns.unshift([draft.counter, counter]);
    }
    const { unique, indexes } = draft;
    const key = keyNames(draft);
    const options = { unique, indexes, ...(key.length > 0 && { key }) };
    return [draft.name, table(Object.fromEntries(columns), options)] as const;
  });
  const sequences = drafts
    .filter(hasSequence)
    .map(({ name, start }) => [name, start === 1 ? {} : { start }] as const);
  return defineSchema({
    version: 1,
    tables: Object.fromEntries(tables),
    sequences: Object.fromEntries(sequences),
  });
}
