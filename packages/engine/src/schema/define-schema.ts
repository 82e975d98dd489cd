import { checkOptions } from '../errors/known-options.js';
import { checkSchema } from './check-schema.js';
import type { Layout, TableLayout } from './layout.js';
import { type Schema, type SequenceOptions, type Tables, typeOfColumn } from './schema.js';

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
  const stored = Object.entries(schema.tables).filter(([, { spec }]) => !spec.temp);
  return { version: schema.version, tables: stored.map(([name]) => tableLayoutOf(schema, name)) };
}

export function tableLayoutOf(schema: Schema, name: string): TableLayout {
  const { columns, key, unique = [], indexes = [], search = [] } = schema.tables[name]!.spec;
  return {
    name,
    columns: Object.entries(columns).map(([column, { spec }]) => ({
      name: column,
      type: typeOfColumn(schema, spec)!,
      nullable: spec.nullable,
      reference: spec.reference,
    })),
    key,
    unique,
    indexes,
    search,
  };
}
