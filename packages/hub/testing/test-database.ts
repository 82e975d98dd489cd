import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { PGlite } from '@electric-sql/pglite';
import pg from 'pg';

/** The server that `npm run test:postgres` has started, if that is how the tests are run. */
export const serverUrl = process.env.HOLDFAST_TEST_POSTGRES;

const CACHE = 'node_modules/.cache/holdfast';
let shared: Promise<PGlite> | undefined;

/** Options for `createHub`. Hubs that get the same ones share their data. */
export interface TestDatabase {
  readonly database: string | PGlite;
  readonly databaseSchema: string;
}

/** An empty PostgreSQL schema: on the server, or else in a PGlite that a test file's hubs share. */
export async function freshDatabase(): Promise<TestDatabase> {
  const databaseSchema = `test_${randomUUID().replaceAll('-', '')}`;
  return { database: serverUrl ?? (await (shared ??= emptyPglite())), databaseSchema };
}

/** Runs a statement directly on the database, with the hub's schema on the search path. */
export async function query<Row = Record<string, unknown>>(
  { database, databaseSchema }: TestDatabase,
  text: string,
  values: unknown[] = [],
): Promise<Row[]> {
  if (typeof database !== 'string') {
    return database.transaction(async (tx) => {
      await tx.exec(`SET LOCAL search_path = ${databaseSchema}`);
      return (await tx.query<Row>(text, values)).rows;
    });
  }
  const client = new pg.Client({
    connectionString: database,
    options: `-c search_path=${databaseSchema}`,
  });
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** Making a cluster takes PGlite seconds, and loading one a fraction of that. */
async function emptyPglite(): Promise<PGlite> {
  const { version } = JSON.parse(
    await readFile('node_modules/@electric-sql/pglite/package.json', 'utf8'),
  );
  const file = `${CACHE}/pglite-${version}.tar`;
  const saved = await readFile(file).catch(() => undefined);
  if (saved) return PGlite.create({ loadDataDir: new Blob([saved]) });

  const pglite = await PGlite.create();
  const temporary = `${file}.${randomUUID()}`;
  await mkdir(CACHE, { recursive: true });
  await writeFile(
    temporary,
    new Uint8Array(await (await pglite.dumpDataDir('none')).arrayBuffer()),
  );
  await rename(temporary, file);
  return pglite;
}
