import {
  type ColumnDescription,
  describeTable,
  type TableDescription,
} from '../../schema/describe-table.js';
import { TYPE } from '../../schema/layout.js';
import { lineageOf, type Schema } from '../../schema/schema.js';

/** A table as a file holds it: with `$type` and its subtypes' columns, if it has subtypes. */
export interface FlatTable extends TableDescription {
  readonly root: string;
  /** The tables that share its root, and so its keys. */
  readonly family: readonly string[];
  /** For each column that only some records have, the types of those records. */
  readonly owners: ReadonlyMap<string, readonly string[]>;
  /** The unique keys that hold for it or for one of its subtypes. */
  readonly uniqueInAny: TableDescription['unique'];
}

export function flatTable(schema: Schema, name: string): FlatTable {
  const table = describeTable(schema, name);
  const subtypes = (table.subtypes ?? []).map((it) => describeTable(schema, it));
  const root = lineageOf(schema, name)[0]!;
  const columns = [...table.columns];
  if (table.subtypes) columns.push(typeColumn([name, ...table.subtypes]));
  const owners = new Map<string, string[]>();
  for (const subtype of subtypes) {
    for (const column of subtype.columns) {
      if (table.columns.some((it) => it.name === column.name)) continue;
      if (!owners.has(column.name)) columns.push(column);
      owners.set(column.name, [...(owners.get(column.name) ?? []), subtype.name]);
    }
  }
  return {
    ...table,
    columns,
    computed: [...new Set([table, ...subtypes].flatMap((it) => it.computed))],
    root,
    family: [root, ...(describeTable(schema, root).subtypes ?? [])],
    owners,
    uniqueInAny: [table, ...subtypes].flatMap((it) => it.unique),
  };
}

/** Whether a column belongs to other types than this one. */
export function isForeign({ owners }: FlatTable, column: string, type: unknown): boolean {
  return owners.get(column)?.includes(type as string) === false;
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
