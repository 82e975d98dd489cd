import { createRequire } from 'node:module';
import { defineApp, type Schema } from '../../engine/src/index.js';
import { openForTest } from '../../engine/testing/open-for-test.js';
import { importSqlite, inferSchema, type Omission } from '../src/index.js';

/** A separate instance of sql.js, because the engine's does not expose its statement API. */
let sqlJs: Promise<any> | undefined;

/** The file that a script leaves in a new database, with SQLite's own defaults. */
export async function sqliteFile(script: string): Promise<Uint8Array<ArrayBuffer>> {
  sqlJs ??= createRequire(import.meta.url)('sql.js')();
  const database = new (await sqlJs).Database();
  try {
    database.exec(script);
    return database.export();
  } finally {
    database.close();
  }
}

/** An empty database with a schema. */
export async function databaseWith<S extends Schema>(schema: S) {
  return (await openForTest(defineApp({ schema }))).db;
}

/** Infers the schema of a script's database, and imports it into that. */
export async function carryOver(script: string) {
  const file = await sqliteFile(script);
  const inferred = await inferSchema(file);
  const db: any = await databaseWith(inferred.schema);
  return { ...inferred, db, result: await importSqlite(db, file) };
}

/** Each omission as "kind table name", sorted. */
export function placesOf(omitted: readonly Omission[]): string[] {
  return omitted
    .map(({ kind, table, name }) => [kind, table, name].filter(Boolean).join(' '))
    .sort();
}

/** The start of a statement that can select the numbers `i` from 1 to `count` from `n`. */
export const numbersTo = (count: number): string =>
  `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;
