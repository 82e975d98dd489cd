import type { Migrations } from '../src/api/migration.js';
import { type App, defineApp, defineSchema, type Schema } from '../src/index.js';
import type { Tables } from '../src/schema/schema.js';
import { openForTest } from './open-for-test.js';

type Rows = Record<string, object[]>;

/** An app at some version. Each has the sequence `number`. */
export const version = <T extends Tables>(
  number: number,
  tables: T,
  migrations: Migrations = {},
  earlier: readonly { schema: Schema }[] = [],
) =>
  defineApp({
    schema: defineSchema({ version: number, tables: tables as never, sequences: { number: {} } }),
    migrations,
    earlierSchemas: earlier.map(({ schema }) => schema),
  }) as unknown as App<Schema<T, 'number'>>;

/** A database at version 1 with these rows. */
export async function storedAs<T extends Tables>(tables: T, rows: Rows = {}) {
  const opened = await openForTest(version(1, tables));
  for (const [name, values] of Object.entries(rows))
    await opened.db.createMany(name as never, values as never);
  return opened;
}
