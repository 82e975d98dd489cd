import type { AnyColumn } from './column.js';
import type { Schema } from './schema.js';
import type { FileInfo } from './value-type.js';

/** Shows an intersection as one object in an editor. */
export type Flatten<T> = { [K in keyof T]: T[K] } & {};

/** The names of a schema's tables. */
export type TableName<S extends Schema> = keyof S['tables'] & string;

type Types<S extends Schema, T extends TableName<S>> = S['tables'][T]['~types'];
type ColumnsOf<S extends Schema, T extends TableName<S>> = Types<S, T>['columns'];
type KeyName<S extends Schema, T extends TableName<S>> = Types<S, T>['key'];

export type ColumnName<S extends Schema, T extends TableName<S>> = keyof ColumnsOf<S, T> & string;
export type RelationsOf<S extends Schema, T extends TableName<S>> = Types<S, T>['relations'];

/** The table that a ref column points at. */
export type TargetOf<S extends Schema, T extends TableName<S>, C> = ColumnsOf<S, T>[C &
  string]['~types']['target'] &
  TableName<S>;

type Resolve<S extends Schema, C extends AnyColumn> = [C['~types']['target']] extends [never]
  ? C['~types']['value']
  : string extends C['~types']['target']
    ? unknown
    : Id<S, C['~types']['target'] & TableName<S>> | Extract<C['~types']['value'], null>;

export type ValueOf<S extends Schema, T extends TableName<S>, C> = Resolve<
  S,
  ColumnsOf<S, T>[C & string]
>;

type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never;

/** What identifies a record: the key's value, or an object with each column of a composite key. */
export type Id<S extends Schema, T extends TableName<S>> =
  true extends IsUnion<KeyName<S, T>>
    ? { readonly [C in KeyName<S, T>]: ValueOf<S, T, C> }
    : ValueOf<S, T, KeyName<S, T>>;

/** A record of a table: plain, read-only data. */
export type Row<S extends Schema, T extends TableName<S>> = Flatten<
  { readonly [C in ColumnName<S, T>]: ValueOf<S, T, C> } & Types<S, T>['computed']
>;

type Input<Value> = Value extends FileInfo ? Value | Blob : Value;

type OptionalName<S extends Schema, T extends TableName<S>> = {
  [C in ColumnName<S, T>]: true extends ColumnsOf<S, T>[C]['~types']['optional'] ? C : never;
}[ColumnName<S, T>];

/** Some of a record's fields, as `update` takes them. */
export type Patch<S extends Schema, T extends TableName<S>> = {
  [C in ColumnName<S, T>]?: Input<ValueOf<S, T, C>>;
};

/** The values for a new record. Nullable and defaulted columns may be left out. */
export type NewRow<S extends Schema, T extends TableName<S>> = Flatten<
  { [C in Exclude<ColumnName<S, T>, OptionalName<S, T>>]: Input<ValueOf<S, T, C>> } & {
    [C in OptionalName<S, T>]?: Input<ValueOf<S, T, C>>;
  }
>;
