import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ValueType } from './value-type.js';

/** What becomes of a record when the one that it refers to is deleted. */
export type OnDelete = 'restrict' | 'cascade' | 'setNull';

/** `true` or nothing accepts; `false` or a message refuses. */
export type Verdict = boolean | string | undefined | void;

/** A function that checks a value, or any Standard Schema validator. */
export type Check<Value> = ((value: Value) => Verdict | Promise<Verdict>) | StandardSchemaV1;

export interface ColumnSpec {
  /** Absent for a reference, which has the type of its target's key. */
  readonly type?: ValueType;
  readonly reference?: { readonly table: string; readonly onDelete: OnDelete };
  readonly nullable: boolean;
  /** A value, or a function that makes one. */
  readonly default?: unknown;
  readonly sequence?: string;
  /** The default `id` column, which the app's id generator fills. */
  readonly generated?: boolean;
  readonly checks: readonly Check<never>[];
  readonly subtype?: ColumnOwner;
}

/** The subtype that a column of a family's table belongs to. The column is null in all other rows. */
export interface ColumnOwner {
  readonly name: string;
  readonly mandatory: boolean;
}

/** What inference needs to know of a column. */
export interface AnyColumn {
  /** @internal */
  readonly spec: ColumnSpec;
  readonly '~types': { value: unknown; optional: boolean; target: string };
}

/** A column of a table, made by `t`. Each method returns a new column. */
export class Column<Value, Optional extends boolean = false, Target extends string = never> {
  declare readonly '~types': { value: Value; optional: Optional; target: Target };

  /** @internal */
  readonly spec: ColumnSpec;

  /** @internal */
  constructor(spec: ColumnSpec) {
    this.spec = spec;
  }

  /** Allows `null`, which is also the value when none is given. */
  nullable(): Column<Value | null, true, Target> {
    return new Column({ ...this.spec, nullable: true });
  }

  /** The value when none is given. A function is called for each new record. */
  default(value: Value | (() => Value)): Column<Value, true, Target> {
    return new Column({ ...this.spec, default: value });
  }

  /** Fills an integer column from one of the schema's sequences when no value is given. */
  sequence(name: string): Column<Value, true, Target> {
    return new Column({ ...this.spec, sequence: name });
  }

  /** Checks each value, other than `null`, that is written to the column. */
  check(check: Check<NonNullable<Value>>): Column<Value, Optional, Target> {
    return new Column({ ...this.spec, checks: [...this.spec.checks, check] });
  }
}
