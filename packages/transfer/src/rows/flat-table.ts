import {
  describeTable,
  HoldfastError,
  type Schema,
  type TableDescription,
} from '../../../engine/src/index.js';
import {
  choices,
  type ColumnDescription,
  lineageOf,
  show,
  TYPE,
} from '../../../engine/src/internal.js';
import { schemaOf } from '../options/read-options.js';

/** A table as a file holds it: with `$type` and its subtypes' columns, if it has subtypes. */
export interface FlatTable extends TableDescription {
  /** The tables that it extends, the root first, and then itself. */
  readonly lineage: readonly string[];
  /** The root table and all its subtypes, which share one set of keys. */
  readonly family: readonly string[];
  /** For each column that only some records have, the types of those records. */
  readonly subtypeColumns: ReadonlyMap<string, readonly string[]>;
  /** The unique keys that hold for it or for one of its subtypes. */
  readonly uniqueInAny: TableDescription['unique'];
}

export function flatTable(schema: Schema, name: string): FlatTable {
  const table = describeTable(schema, name);
  const subtypes = (table.subtypes ?? []).map((it) => describeTable(schema, it));
  const lineage = lineageOf(schema, name);
  const root = lineage[0]!;
  const columns = [...table.columns];
  if (table.subtypes) columns.push(typeColumn([name, ...table.subtypes]));
  const subtypeColumns = new Map<string, string[]>();
  for (const subtype of subtypes) {
    for (const column of subtype.columns) {
      if (table.columns.some((it) => it.name === column.name)) continue;
      if (!subtypeColumns.has(column.name)) columns.push(column);
      subtypeColumns.set(column.name, [...(subtypeColumns.get(column.name) ?? []), subtype.name]);
    }
  }
  return {
    ...table,
    columns,
    computed: [...new Set([table, ...subtypes].flatMap((it) => it.computed))],
    lineage,
    family: [root, ...(describeTable(schema, root).subtypes ?? [])],
    subtypeColumns,
    uniqueInAny: [table, ...subtypes].flatMap((it) => it.unique),
  };
}

/** Describes the table that an import or export names, and refuses a temp table. */
export function storedTable(db: { readonly schema: Schema }, name: string): FlatTable {
  const table = flatTable(schemaOf(db), name);
  if (!table.temp) return table;
  const message = `${name} is a temp table, whose rows an import or export of its own cannot share.`;
  throw new HoldfastError('MISUSE', message, { table: name });
}

/** The column that an option names. */
export function namedColumn(table: TableDescription, field: string): ColumnDescription {
  const column = table.columns.find(({ name }) => name === field);
  if (column && column.type.kind !== 'file') return column;
  const details = { table: table.name, field };
  if (column) {
    const message = `${table.name}.${field} holds files, which CSV and JSON do not carry. Use backup().`;
    throw new HoldfastError('MISUSE', message, details);
  }
  const known = choices(transferableColumns(table).map(({ name }) => name));
  const message = `${table.name} has no column ${show(field)}. ${known}`;
  throw new HoldfastError('UNKNOWN_COLUMN', message, details);
}

/** The columns that CSV and JSON can hold. */
export function transferableColumns(table: TableDescription): ColumnDescription[] {
  return table.columns.filter(({ type }) => type.kind !== 'file');
}

/** Whether only other subtypes have the column, so that a record of `type` lacks it. */
export function belongsToOtherType(
  { subtypeColumns }: FlatTable,
  column: string,
  type: unknown,
): boolean {
  return subtypeColumns.get(column)?.includes(type as string) === false;
}

function typeColumn(values: readonly string[]): ColumnDescription {
  const type = { kind: 'enum', values } as const;
  return {
    name: TYPE,
    type,
    nullable: false,
    optional: true,
    generated: false,
    default: values[0],
  };
}
