import type { Schema } from '../../../engine/src/index.js';
import { type Connection, limits } from '../../../engine/src/internal.js';
import { readTransferOptions } from '../options/read-options.js';
import type { FileSource } from '../text/decode-text.js';
import { buildSchema } from './build-schema.js';
import { readCatalogue, type SourceTable } from './catalogue.js';
import { defaultFor } from './infer-default.js';
import { inferReferences } from './infer-references.js';
import { inferTable } from './infer-table.js';
import type { InferredTable } from './inferred-table.js';
import type { Omission, Omissions } from './omission.js';
import { schemaSource } from './schema-source.js';
import { withSourceFile } from './source-file.js';
import { TableReader } from './table-reader.js';

/** What `inferSchema` makes of an SQLite file. */
export interface InferredSchema {
  /** A TypeScript module that exports `schema`. Save it to get typed records. */
  readonly source: string;
  /** The same schema, ready for `defineApp`. */
  readonly schema: Schema;
  /** What the schema does not carry over. */
  readonly omitted: readonly Omission[];
}

/** Writes the schema for an SQLite database. It reads every row, so that all of them will fit. */
export async function inferSchema(
  file: FileSource,
  options: { readonly signal?: AbortSignal } = {},
): Promise<InferredSchema> {
  options = readTransferOptions('inferSchema', options, ['signal']);
  return withSourceFile(file, async (connection, omissions) => {
    const reader = new TableReader(connection, options.signal);
    const lastNumbers = autoincrements(connection);
    const tables: InferredTable[] = [];
    for (const source of readCatalogue(connection, omissions)) {
      const inferred = await inferTable(
        reader,
        source,
        (lastNumbers.get(source.name) ?? 0) + 1,
        omissions,
      );
      if (inferred.columns.length + (inferred.key.length > 0 ? 0 : 1) > limits.columns.most) {
        const text = `is left out, as a table has at most ${limits.columns.most} columns.`;
        omissions.add('table', source.name, undefined, text);
        continue;
      }
      noteNames(source, omissions);
      tables.push(inferred);
    }
    await inferReferences(reader, tables, omissions);
    for (const inferred of tables) inferDefaults(inferred, omissions);
    return { source: schemaSource(tables), schema: buildSchema(tables), omitted: omissions.list };
  });
}

/** The highest number that each AUTOINCREMENT table has ever used. */
function autoincrements(connection: Connection): Map<unknown, number> {
  if (!connection.value("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'"))
    return new Map();
  const sql =
    "SELECT name, seq FROM sqlite_sequence WHERE typeof(seq) = 'integer' AND seq BETWEEN 0 AND ?";
  return new Map(connection.once(sql, [Number.MAX_SAFE_INTEGER - 1]) as [unknown, number][]);
}

function noteNames(table: SourceTable, omissions: Omissions): void {
  const renamed = (name: string): string => `becomes ${name}, as a schema cannot have that name.`;
  if (table.usableName !== table.name) {
    omissions.add('name', table.name, undefined, renamed(table.usableName));
  }
  for (const { name, usableName, generated } of table.columns) {
    if (generated) {
      const text = 'is generated, and is left out. Write it with .computed().';
      omissions.add('generatedColumn', table.name, name, text);
    } else if (usableName !== name) omissions.add('name', table.name, name, renamed(usableName));
  }
}

function inferDefaults({ source: table, columns, key }: InferredTable, omissions: Omissions): void {
  for (const column of columns) {
    const { name, declaredType, default: sql } = column.source;
    // SQLite numbers the rows by itself in exactly this case.
    const isRowid = key.length === 1 && key[0] === column && /^INTEGER$/i.test(declaredType);
    if (isRowid && table.rowid && column.type.kind === 'integer' && !column.reference) {
      column.numbered = true;
    } else if (sql !== undefined && !/^NULL$/i.test(sql)) {
      column.default = defaultFor(sql, column.type);
      if (column.default) continue;
      omissions.add(
        'default',
        table.name,
        name,
        `loses its default ${sql}. Give .default() a function.`,
      );
    }
  }
}
