import { checkOptions } from '../errors/known-options.js';
import { checkSchema } from './check-schema.js';
import { storageSpecOf, subtypesOf } from './inheritance.js';
import type { Layout, TableLayout } from './layout.js';
import { type Schema, type SequenceOptions, type Tables, typeOfColumn } from './schema.js';
import type { TableSpec } from './table.js';

/** Declares a database's tables, for page and worker alike. A broken schema is refused at once. */
export function defineSchema<T extends Tables, Sequence extends string = never>(definition: {
  /** A whole number from 1. Raise it whenever the tables change. */
  readonly version: number;
  readonly tables: T;
  /** Counters that `nextValue` and a column's `.sequence()` draw from. */
  readonly sequences?: Readonly<Record<Sequence, SequenceOptions>>;
}): Schema<T, Sequence> {
  checkOptions(definition, ['version', 'tables', 'sequences'], 'INVALID_SCHEMA', 'defineSchema()');
  const schema = { ...definition, sequences: definition.sequences ?? {} } as Schema<T, Sequence>;
  checkSchema(schema);
  return Object.freeze(schema);
}

export function layoutOf(schema: Schema): Layout {
  const stored = Object.entries(schema.tables).filter(
    ([, { spec }]) => !spec.temp && !spec.extends,
  );
  return { version: schema.version, tables: stored.map(([name]) => storageLayoutOf(schema, name)) };
}

export function storageLayoutOf(schema: Schema, root: string): TableLayout {
  const layout = tableLayoutOf(schema, root, storageSpecOf(schema, root));
  const parents = subtypesOf(schema, root).map((name) => [name, schema.tables[name]!.spec.extends]);
  return parents.length > 0 ? { ...layout, subtypes: Object.fromEntries(parents) } : layout;
}

export function tableLayoutOf(schema: Schema, name: string, table: TableSpec): TableLayout {
  const { columns, key, unique = [], indexes = [], search = [] } = table;
  return {
    name,
    columns: Object.entries(columns).map(([column, { spec }]) => ({
      name: column,
      type: typeOfColumn(schema, spec)!,
      nullable: spec.nullable,
      reference: spec.reference,
      ...(spec.subtype && { subtype: spec.subtype }),
    })),
    key,
    unique,
    indexes,
    search,
  };
}
