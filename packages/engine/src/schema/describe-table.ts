import { copyLocally } from '../data/copy.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { choices, show } from '../errors/wording.js';
import { tableLayoutOf } from './define-schema.js';
import { specOf, subtypesOf } from './inheritance.js';
import type { ColumnLayout } from './layout.js';
import type { Schema } from './schema.js';

export interface ColumnDescription extends Omit<ColumnLayout, 'subtype'> {
  /** A new record may leave it out. */
  readonly optional: boolean;
  /** The engine fills it in: the default `id`, or a number from a sequence. */
  readonly generated: boolean;
  /** The default, where that is a fixed value. */
  readonly default: unknown;
}

/** A table as plain data, for code that works with any schema. */
export interface TableDescription {
  readonly name: string;
  readonly columns: readonly ColumnDescription[];
  readonly key: readonly string[];
  readonly unique: readonly (readonly string[])[];
  readonly search: readonly string[];
  readonly computed: readonly string[];
  readonly temp: boolean;
  /** The table that it extends, whose columns are among its own here. */
  readonly extends?: string;
  /** The tables that extend it, at any depth, if there are any. */
  readonly subtypes?: readonly string[];
}

/** Describes a table's columns and keys, for forms, imports and other code that works with any schema. */
export function describeTable(schema: Schema, name: string): TableDescription {
  if (!Object.hasOwn(schema.tables, name)) {
    const message = `There is no table ${show(name)}. ${choices(Object.keys(schema.tables))}`;
    throw new HoldfastError('UNKNOWN_TABLE', message, { table: name });
  }
  const spec = specOf(schema, name);
  const parent = schema.tables[name]!.spec.extends;
  const subtypes = subtypesOf(schema, name);
  const { columns, key, unique, search } = tableLayoutOf(schema, name, spec);
  // The layout shares its arrays and defaults with the schema.
  return copyLocally({
    name,
    columns: columns.map((column) => {
      const { default: given, generated = false, sequence } = spec.columns[column.name]!.spec;
      const filled = generated || sequence !== undefined;
      return {
        ...column,
        optional: column.nullable || filled || given !== undefined,
        generated: filled,
        default: typeof given === 'function' ? undefined : given,
      };
    }),
    key,
    unique,
    search,
    computed: spec.computed.map((field) => field.name),
    temp: Boolean(spec.temp),
    ...(parent && { extends: parent }),
    ...(subtypes.length > 0 && { subtypes }),
  });
}
