import { collationOf, isMark, type TableLayout } from '../../../engine/src/internal.js';
import {
  columnName,
  digest,
  foldedName,
  HUB_PREFIX,
  quote,
  SCOPE,
  shortenedName,
} from '../postgres/names.js';
import type { Pipeline } from '../postgres/postgres.js';
import type { AppTable, SqlColumn } from '../tables/app-table.js';
import { text } from '../tables/sql-types.js';
import { KEY_TEXT, SCOPE_COLUMN } from './own-tables.js';

/** A table as PostgreSQL's catalogue has it. */
export interface Shape {
  readonly columns: ReadonlyMap<string, { readonly type: string; readonly notNull: boolean }>;
  readonly key: { readonly name: string; readonly columns: readonly string[] } | null;
  /** The indexes that the hub has made. Indexes that other software has added are left alone. */
  readonly indexes: readonly string[];
}

const INDEX = `${HUB_PREFIX}index_`;

/** The tables in a schema, by their names in PostgreSQL. */
export async function shapesIn(sql: Pipeline, schema: string): Promise<Map<string, Shape>> {
  const found = await sql.rows<[string, string]>(
    `SELECT relname::text, json_build_object(
       'columns', (SELECT json_agg(json_build_array(attname,
           json_build_object('type', format_type(atttypid, atttypmod), 'notNull', attnotnull)))
         FROM pg_attribute WHERE attrelid = it.oid AND attnum > 0 AND NOT attisdropped),
       'key', (SELECT json_build_object('name', conname, 'columns', ARRAY(
           SELECT attname FROM pg_attribute WHERE attrelid = it.oid AND attnum = ANY(conkey)
           ORDER BY array_position(conkey, attnum)))
         FROM pg_constraint WHERE conrelid = it.oid AND contype = 'p'),
       'indexes', ARRAY(SELECT index.relname FROM pg_index JOIN pg_class index ON index.oid = indexrelid
         WHERE indrelid = it.oid AND starts_with(index.relname, '${INDEX}')))::text
     FROM pg_class it JOIN pg_namespace ON pg_namespace.oid = relnamespace
     WHERE nspname = $1::text AND relkind IN ('r', 'p')`,
    [schema],
  );
  return new Map(
    found.map(([name, json]) => {
      const shape = JSON.parse(json) as Shape;
      return [name, { ...shape, columns: new Map(shape.columns) }];
    }),
  );
}

/** The columns that the hub computes from others, and so may drop and fill again. */
export const derivedColumns = ({ columns }: TableLayout): string[] =>
  columns.flatMap((column) => {
    if (isMark(column)) return [columnName(column.name)];
    return column.type.caseInsensitive ? [foldedName(column.name, collationOf(column.type)!)] : [];
  });

export function columnDefinition({ model }: AppTable, { name, type, source }: SqlColumn): string {
  const isKey = model.keyColumns.includes(source) || source.reference !== undefined;
  return `${quote(name)} ${type === text && isKey ? KEY_TEXT : type.name}`;
}

export const keyColumns = (table: AppTable): string[] => [
  SCOPE,
  ...table.partsOf(table.model.keyColumns).map(({ name }) => name),
];

/**
 * The constraint's name includes the version, because a renamed table keeps the old name of its
 * primary key.
 */
export function keyDefinition(table: AppTable, version: number): string {
  const name = quote(shortenedName(`${HUB_PREFIX}key_${version}_${table.model.name}`));
  return `CONSTRAINT ${name} PRIMARY KEY (${keyColumns(table).map(quote).join()})`;
}

export function createTable(table: AppTable, version: number): string {
  const columns = table.columns.map(
    (column) => columnDefinition(table, column) + (column.source.nullable ? '' : ' NOT NULL'),
  );
  return `CREATE TABLE ${table.name} (${SCOPE_COLUMN}, ${columns.join()}, ${keyDefinition(table, version)})`;
}

/** The statement for each index, by a name that changes whenever the index does. */
export function indexStatements(table: AppTable): Map<string, string> {
  return new Map(
    table.indexes.map(({ columns, unique }) => {
      const list = [SCOPE, ...columns.map((column) => table.compared(column))].join();
      const name = shortenedName(`${INDEX}${table.model.name}_${digest(`${unique} ${list}`)}`);
      return [
        name,
        `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${quote(name)} ON ${table.name} (${list})`,
      ];
    }),
  );
}
