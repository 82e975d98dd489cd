import type {
  ColumnName,
  Flatten,
  InFamily,
  RelationsOf,
  Row,
  Subtype,
  TableName,
  TargetOf,
  ValueOf,
} from '../schema/inference.js';
import type { Schema } from '../schema/schema.js';
import type { LockOptions } from './locking.js';

/** Tests on one column. All that are given must hold. */
export interface Operators<Value> {
  readonly eq?: Value;
  /** Also matches null, unless the value is null. */
  readonly ne?: Value;
  readonly lt?: NonNullable<Value>;
  readonly lte?: NonNullable<Value>;
  readonly gt?: NonNullable<Value>;
  readonly gte?: NonNullable<Value>;
  readonly in?: readonly Value[];
  readonly notIn?: readonly Value[];
  /** Both ends are included. */
  readonly between?: readonly [NonNullable<Value>, NonNullable<Value>];
  /** Text that begins with this. No character has a special meaning. */
  readonly prefix?: Value extends string ? string : never;
  /** Text that has this in it, or an array that has this element. */
  readonly contains?: Value extends string
    ? string
    : Value extends readonly (infer Element)[]
      ? Element
      : never;
}

/** A plain object is read as operators, so a JSON object has to be given as `{ eq: … }`. */
type Bare<Value> = Value extends Date | Uint8Array | readonly unknown[]
  ? Value
  : Exclude<Value, object>;

/** A value of `$type`. It is not used to infer the table of a call. */
type TypeName<S extends Schema, T extends TableName<S>> = NoInfer<T | Subtype<S, T>>;

/** A filter: for each column a value or operators, all of which must match. */
export type Where<S extends Schema, T extends TableName<S>> = {
  readonly [C in ColumnName<S, T>]?: Bare<ValueOf<S, T, C>> | Operators<ValueOf<S, T, C>>;
} & {
  readonly and?: readonly Where<S, T>[];
  readonly or?: readonly Where<S, T>[];
  readonly not?: Where<S, T>;
} & InFamily<S, T, { readonly $type?: TypeName<S, T> | Operators<TypeName<S, T>> }>;

type Order<S extends Schema, T extends TableName<S>> = {
  readonly [C in ColumnName<S, T>]?: 'asc' | 'desc';
} & InFamily<S, T, { readonly $type?: 'asc' | 'desc' }>;

/** Which records, and in what order. Without `orderBy`, and among equals, the key decides. */
export interface Filter<S extends Schema, T extends TableName<S>> {
  readonly where?: Where<S, T>;
  /** Words that must all occur in the table's `search` columns; with `prefix`, as beginnings. */
  readonly search?: string | { readonly words: string; readonly prefix?: boolean };
  readonly orderBy?: Order<S, T> | readonly Order<S, T>[];
}

/** A filter with paging and locks. */
export interface Query<S extends Schema, T extends TableName<S>> extends Filter<S, T>, LockOptions {
  readonly limit?: number;
  readonly offset?: number;
}

type RelatedTable<S extends Schema, T extends TableName<S>, Relation> = Relation extends {
  one: infer Column;
}
  ? TargetOf<S, T, Column>
  : Relation extends { many: infer Table extends TableName<S> }
    ? Table
    : never;

type Related<S extends Schema, T extends TableName<S>, Name> = RelatedTable<
  S,
  T,
  RelationsOf<S, T>[Name & keyof RelationsOf<S, T>]
>;

/** The relations to load with each record: `true`, or a filter and further relations. */
export type Include<S extends Schema, T extends TableName<S>> = {
  readonly [Name in keyof RelationsOf<S, T>]?:
    | true
    | (Filter<S, Related<S, T, Name>> & { readonly include?: Include<S, Related<S, T, Name>> });
};

type Nested<Part> = Part extends { include: infer Inner } ? Inner : undefined;

/** What one relation adds to a record, given its `Part` of an `include`. */
type Loaded<
  S extends Schema,
  T extends TableName<S>,
  Name extends keyof RelationsOf<S, T>,
  Part,
> = Part extends undefined
  ? undefined
  : RelationsOf<S, T>[Name] extends { one: infer Column }
    ? | Included<S, Related<S, T, Name>, Nested<Part>>
      | Extract<ValueOf<S, T, Column>, null>
      | (Part extends { where: unknown } | { search: unknown } ? null : never)
    : Included<S, Related<S, T, Name>, Nested<Part>>[];

/** A record with the relations that `I` includes. */
export type Included<S extends Schema, T extends TableName<S>, I> = [I] extends [undefined]
  ? Row<S, T>
  : Flatten<
      Row<S, T> & {
        readonly [Name in keyof I & keyof RelationsOf<S, T>]: Loaded<S, T, Name, I[Name]>;
      }
    >;

type Member<Shape, Name> = Shape extends unknown ? Shape[Name & keyof Shape] : never;

/**
 * `Given` with `never` for each name that `Shape` lacks. TypeScript does not check an inferred type
 * for excess properties.
 */
type Exact<Given, Shape> = unknown extends Shape
  ? unknown
  : Given extends Date | Uint8Array | readonly unknown[]
    ? unknown
    : Given extends object
      ? {
          readonly [Name in keyof Given]: [Member<Shape, Name>] extends [never]
            ? never
            : Exact<Given[Name], Member<Shape, Name>>;
        }
      : unknown;

/** The `include` option of a read, which may have only the names that `Shape` has. */
export interface Including<I, Shape = unknown> {
  readonly include?: I & NoInfer<Exact<I, Shape>>;
}
