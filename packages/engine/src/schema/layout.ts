import type { ColumnOwner, OnDelete } from './column.js';
import type { Stored, StoredRow, ValueType } from './value-type.js';

/**
 * The part of a schema that decides what is stored, as plain data. A database keeps its layout, so
 * that its journal can be replayed, and its tables migrated, by an app that has a newer schema.
 */
export interface Layout {
  readonly version: number;
  readonly tables: readonly TableLayout[];
}

export interface TableLayout {
  readonly name: string;
  readonly columns: readonly ColumnLayout[];
  readonly key: readonly string[];
  readonly unique: readonly (readonly string[])[];
  readonly indexes: readonly (readonly string[])[];
  readonly search: readonly string[];
  /** The parent of each subtype whose records are in this table. */
  readonly subtypes?: Readonly<Record<string, string>>;
}

export interface ColumnLayout {
  readonly name: string;
  readonly type: ValueType;
  readonly nullable: boolean;
  readonly reference?: { readonly table: string; readonly onDelete: OnDelete };
  readonly subtype?: ColumnOwner;
}

/** The column that names a record's own table, in a family of tables that extend each other. */
export const TYPE = '$type';
/**
 * The prefix of a subtype's marker column. That hidden column is 1 in the subtype's rows and null
 * in all others, which limits a unique key to the subtype.
 */
export const MARK = '$is:';

export const isMark = ({ name }: { readonly name: string }): boolean => name.startsWith(MARK);

/** A record's identity as a Map key: the key's value, or the JSON of a composite key's values. */
export type Key = string | number;

export function positionsOf(table: TableLayout, names: readonly string[]): number[] {
  return names.map((name) => table.columns.findIndex((column) => column.name === name));
}

export function keyAt(row: StoredRow, positions: readonly number[]): Key {
  if (positions.length === 1) return row[positions[0] as number] as Key;
  return keyFrom(positions.map((at) => row[at] as Stored));
}

export function keyFrom(values: readonly Stored[]): Key {
  return values.length === 1 ? (values[0] as Key) : JSON.stringify(values);
}

export function keyValues(table: TableLayout, key: Key): Stored[] {
  return table.key.length === 1 ? [key] : (JSON.parse(key as string) as Stored[]);
}

/** A string that identifies a record among the records of all tables. */
export const identityOf = (table: { readonly name: string }, key: Key): string =>
  `${table.name}\0${key}`;
