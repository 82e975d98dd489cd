import type { AnyColumn } from './column.js';
import type { Schema } from './schema.js';
import type { FileInfo } from './value-type.js';

/** Shows an intersection as one object in an editor. */
export type Flatten<T> = { [K in keyof T]: T[K] } & {};

/** The names of a schema's tables. */
export type TableName<S extends Schema> = keyof S['tables'] & string;

type Types<S extends Schema, T extends TableName<S>> = S['tables'][T]['~types'];

/** `never` for a schema that is not known, where any table might extend any other. */
type ParentOf<S extends Schema, T extends TableName<S>> = string extends Types<S, T>['parent']
  ? never
  : Types<S, T>['parent'] & TableName<S>;

/** The tables that `T` extends, at any depth. `Seen` stops the recursion at a cycle. */
type Ancestor<S extends Schema, T extends TableName<S>, Seen = never> = T extends Seen
  ? never
  : ParentOf<S, T> | Ancestor<S, ParentOf<S, T>, Seen | T>;

/** The tables that extend `T`, at any depth. */
export type Subtype<S extends Schema, T extends TableName<S>> = {
  [Name in TableName<S>]: [T & Ancestor<S, Name>] extends [never] ? never : Name;
}[TableName<S>];

/** `Then` if the table extends another or is extended, and `Else` otherwise. */
export type InFamily<S extends Schema, T extends TableName<S>, Then, Else = unknown> = [
  ParentOf<S, T> | Subtype<S, T>,
] extends [never]
  ? Else
  : Then;

type Part = 'columns' | 'relations' | 'computed';

type Inherited<
  S extends Schema,
  T extends TableName<S>,
  P extends Part,
  Seen = never,
> = T extends unknown
  ? [ParentOf<S, T>] extends [Seen]
    ? unknown
    : Types<S, ParentOf<S, T>>[P] & Inherited<S, ParentOf<S, T>, P, Seen | T>
  : never;

type Whole<S extends Schema, T extends TableName<S>, P extends Part> = Types<S, T>[P] &
  Inherited<S, T, P>;

type ColumnsOf<S extends Schema, T extends TableName<S>> = Types<S, T>['columns'] &
  Inherited<S, T, 'columns'>;
type KeyName<S extends Schema, T extends TableName<S>> = Types<
  S,
  T | (Ancestor<S, T> & TableName<S>)
>['key'];

/** The names of a table's columns. */
export type ColumnName<S extends Schema, T extends TableName<S>> = keyof ColumnsOf<S, T> & string;
export type RelationsOf<S extends Schema, T extends TableName<S>> = Whole<S, T, 'relations'>;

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

type Fields<S extends Schema, T extends TableName<S>> = {
  readonly [C in ColumnName<S, T>]: ValueOf<S, T, C>;
} & Whole<S, T, 'computed'>;

/** A record whose own table is `T`, and none of its subtypes. */
export type OwnRow<S extends Schema, T extends TableName<S>> = T extends unknown
  ? Flatten<InFamily<S, T, { readonly $type: T }> & Fields<S, T>>
  : never;

/** A record of a table: plain, read-only data. With subtypes, a union that `$type` tells apart. */
export type Row<S extends Schema, T extends TableName<S>> = InFamily<
  S,
  T,
  OwnRow<S, T | Subtype<S, T>>,
  Flatten<Fields<S, T>>
>;

type Input<Value> = Value extends FileInfo ? Value | Blob : Value;

type OptionalName<S extends Schema, T extends TableName<S>> = {
  [C in ColumnName<S, T>]: true extends ColumnsOf<S, T>[C]['~types']['optional'] ? C : never;
}[ColumnName<S, T>];

/** Some of a record's fields, as `update` takes them. */
export type Patch<S extends Schema, T extends TableName<S>> = {
  [C in ColumnName<S, T>]?: Input<ValueOf<S, T, C>>;
};

type Increment<Value> = Value extends number | bigint | string
  ? { readonly increment: Value }
  : never;

/** What `update` takes: a patch in which an integer, bigint, real or decimal may be `{ increment }`. */
export type Update<S extends Schema, T extends TableName<S>> = {
  [C in ColumnName<S, T>]?: Input<ValueOf<S, T, C>> | Increment<ValueOf<S, T, C>>;
};

/** The values for a new record. Nullable and defaulted columns may be left out. */
export type NewRow<S extends Schema, T extends TableName<S>> = Flatten<
  { [C in Exclude<ColumnName<S, T>, OptionalName<S, T>>]: Input<ValueOf<S, T, C>> } & {
    [C in OptionalName<S, T>]?: Input<ValueOf<S, T, C>>;
  }
>;
