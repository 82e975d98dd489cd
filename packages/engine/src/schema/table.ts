import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { isPlainObject } from '../errors/plain-object.js';
import { type AnyColumn, type Check, Column } from './column.js';

export type Columns = Readonly<Record<string, AnyColumn>>;

/** A way from a record to others, which `include` can load. */
export type Relation =
  /** The record that the reference column `one` points at. */
  | { readonly one: string }
  /**
   * The records of table `many` that refer to this one, or that the table `through` pairs with it.
   * `by` names the column that refers to this table, where several do.
   */
  | { readonly many: string; readonly through?: string; readonly by?: string };

export type Relations = Readonly<Record<string, Relation>>;

export interface TableOptions<
  Name extends string = string,
  Key = Name,
  Related = Relations,
  Parent = string,
> {
  /** Makes this a subtype: it has all that the parent has, and its records are the parent's too. */
  readonly extends?: Parent;
  /** The column or columns that identify a record. Without it the table gets a UUID in `id`. */
  readonly key?: Key | readonly Key[];
  /** Lists of columns whose values no two records share. Records with a null there are exempt. */
  readonly unique?: readonly (readonly Name[])[];
  /** Lists of columns to index. Keys and references are indexed already. */
  readonly indexes?: readonly (readonly Name[])[];
  /** The text columns in which a query's `search` looks for words. */
  readonly search?: readonly Name[];
  readonly relations?: Related;
  /** Each call or transaction has its own rows, in memory. `'noUndo'` also exempts them from undo. */
  readonly temp?: boolean | 'noUndo';
}

export interface TableSpec extends Omit<TableOptions, 'key'> {
  readonly columns: Columns;
  readonly key: readonly string[];
  readonly checks: readonly { fields: readonly string[]; check: Check<never> }[];
  readonly computed: readonly {
    name: string;
    from: readonly string[];
    compute: (record: never) => unknown;
  }[];
}

/** What inference needs to know of a table. */
export interface AnyTable {
  /** @internal */
  readonly spec: TableSpec;
  readonly '~types': {
    columns: Columns;
    key: string;
    relations: object;
    computed: object;
    parent: string;
  };
}

/** A subtype may name inherited columns, which only `defineSchema` can check. */
type NameIn<C extends Columns, Parent> =
  (keyof C & string) | ([Parent] extends [never] ? never : string & {});

type ValuesOf<C extends Columns, Name extends string> = {
  readonly [N in Name]: N extends keyof C ? C[N]['~types']['value'] : unknown;
};

/** A table of a schema, made by `table`. Each method returns a new table. */
export class Table<
  C extends Columns,
  Key extends string,
  Related,
  Computed = object,
  Parent extends string = never,
> {
  declare readonly '~types': {
    columns: C;
    key: Key;
    relations: Related;
    computed: Computed;
    parent: Parent;
  };

  /** @internal */
  readonly spec: TableSpec;

  /** @internal */
  constructor(spec: TableSpec) {
    this.spec = spec;
  }

  /** Checks several fields together, whenever one of them is written. */
  check<Name extends NameIn<C, Parent>>(
    fields: readonly Name[],
    check: Check<ValuesOf<C, Name>>,
  ): Table<C, Key, Related, Computed, Parent> {
    return new Table({ ...this.spec, checks: [...this.spec.checks, { fields, check }] });
  }

  /**
   * Adds a field that is computed from the columns in `from`. Records have it, but it is not
   * stored.
   */
  computed<Field extends string, Name extends NameIn<C, Parent>, Value>(
    name: Field,
    from: readonly Name[],
    compute: (record: ValuesOf<C, Name>) => Value,
  ): Table<C, Key, Related, Computed & { readonly [F in Field]: Value }, Parent> {
    return new Table({ ...this.spec, computed: [...this.spec.computed, { name, from, compute }] });
  }
}

type WithId<C extends Columns, Key> = [Key] extends [never]
  ? 'id' extends keyof C
    ? C
    : { readonly id: Column<string, true> } & C
  : C;

const generatedId = new Column({
  type: { kind: 'text' },
  nullable: false,
  generated: true,
  checks: [],
});

/** Declares a table for `defineSchema`. */
export function table<
  C extends Columns,
  Key extends keyof C & string = never,
  const Related extends Relations = Record<never, never>,
  Parent extends string = never,
>(
  columns: C,
  options: TableOptions<NoInfer<NameIn<C, Parent>> | 'id', Key, Related, Parent> = {},
): NoInfer<
  Table<
    WithId<C, Key | Parent>,
    [Key | Parent] extends [never] ? 'id' : Key,
    Related,
    object,
    Parent
  >
> {
  if (!isPlainObject(columns)) {
    throw new HoldfastError(
      'INVALID_SCHEMA',
      'table() takes an object of columns, such as { title: t.text() }. No column can be called __proto__.',
    );
  }
  const names = ['key', 'unique', 'indexes', 'search', 'relations', 'temp', 'extends'];
  checkOptions(options, names, 'INVALID_SCHEMA', 'table()');
  const hasId = (options.key ?? options.extends) === undefined;
  return new Table({
    ...options,
    columns: hasId ? { id: generatedId, ...columns } : columns,
    key: hasId ? ['id'] : ([options.key ?? []].flat() as string[]),
    checks: [],
    computed: [],
  });
}
