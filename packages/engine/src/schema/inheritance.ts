import { Column, type ColumnSpec } from './column.js';
import { MARK, TYPE } from './layout.js';
import { lineageOf, type Schema } from './schema.js';
import type { TableSpec } from './table.js';

/** The tables that extend one, at any depth. */
export function subtypesOf(schema: Schema, name: string): string[] {
  return Object.keys(schema.tables).filter(
    (other) => other !== name && lineageOf(schema, other).includes(name),
  );
}

/** A table with all that it inherits. */
export function specOf(schema: Schema, name: string): TableSpec {
  return lineageOf(schema, name)
    .map((it) => schema.tables[it]!.spec)
    .reduce(extended);
}

/** The one table that holds the records of a root and of all its subtypes. */
export function storageSpecOf(schema: Schema, root: string): TableSpec {
  const { spec } = schema.tables[root]!;
  const subtypes = subtypesOf(schema, root);
  if (subtypes.length === 0) return spec;
  const type = new Column({
    type: { kind: 'enum', values: [root, ...subtypes] },
    nullable: false,
    default: root,
    checks: [],
  });
  return subtypes
    .map((name) => storedPart(name, schema.tables[name]!.spec))
    .reduce(extended, { ...spec, columns: { ...spec.columns, [TYPE]: type } });
}

/**
 * The columns and keys that a subtype adds to its root's table. The columns are null in the rows of
 * other types.
 */
function storedPart(name: string, spec: TableSpec): TableSpec {
  const columns: Record<string, Column<unknown>> = {};
  const add = (field: string, column: ColumnSpec): string => {
    const subtype = { name, mandatory: !column.nullable };
    columns[field] = new Column({ ...column, nullable: true, subtype });
    return field;
  };
  for (const [field, column] of Object.entries(spec.columns)) add(field, column.spec);
  // Rows with a null are never duplicates. So a unique key applies only to the subtype if it has
  // one of the subtype's own columns, and a marker column is added to a key that has none.
  const unique = spec.unique?.map((fields) =>
    fields.some((field) => Object.hasOwn(spec.columns, field))
      ? fields
      : [...fields, add(MARK + name, { type: { kind: 'boolean' }, nullable: true, checks: [] })],
  );
  return { ...spec, columns, unique };
}

function extended(parent: TableSpec, own: TableSpec): TableSpec {
  const both = <Item>(a: readonly Item[] = [], b: readonly Item[] = []): Item[] =>
    [a, b].flat() as Item[];
  return {
    ...parent,
    columns: { ...parent.columns, ...own.columns },
    unique: both(parent.unique, own.unique),
    indexes: both(parent.indexes, own.indexes),
    search: (parent.search ?? own.search) && [...new Set(both(parent.search, own.search))],
    checks: both(parent.checks, own.checks),
    computed: both(parent.computed, own.computed),
  };
}
