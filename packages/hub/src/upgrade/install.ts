import { HoldfastError } from '../../../engine/src/index.js';
import { checkOpenable, type Layout, type SchemaModel } from '../../../engine/src/internal.js';
import { stepsBetween, type Versions } from '../api/versions.js';
import { WRITING } from '../log/scopes.js';
import { HUB_PREFIX, quote } from '../postgres/names.js';
import type { Cell, Pipeline, Postgres } from '../postgres/postgres.js';
import { Catalogue } from '../tables/catalogue.js';
import { createOwnTables, createReservations, FORMAT } from './own-tables.js';
import { createTable, indexStatements } from './table-shape.js';
import { Upgrade } from './upgrade.js';

/**
 * Creates or upgrades the tables in one transaction. An advisory lock makes hubs that start
 * together do this one at a time.
 */
export function install(
  postgres: Postgres,
  catalogue: Catalogue,
  versions: Versions,
): Promise<void> {
  const { databaseSchema, model, own } = catalogue;
  const { layout } = model;
  const saved = [`${FORMAT}`, `${layout.version}`, JSON.stringify(layout)];
  return postgres.transaction(WRITING, async (sql) => {
    sql.send('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [
      HUB_PREFIX + databaseSchema,
    ]);
    const stored = await storedLayout(sql, catalogue);
    const [[reservations]] = (await sql.rows('SELECT to_regclass($1::text)::text', [
      own.reservations,
    ])) as [[Cell]];
    if (reservations === null) sql.send(createReservations(own));
    if (!stored) {
      for (const statement of createOwnTables(own)) sql.send(statement);
      for (const table of catalogue.tables) {
        sql.send(createTable(table, layout.version));
        for (const statement of indexStatements(table).values()) sql.send(statement);
      }
    } else if (stored.version > layout.version) {
      const message = `This hub is older than its database: it has schema version ${layout.version}, and the database has ${stored.version}. Start a current one.`;
      throw new HoldfastError('VERSION_CHANGED', message);
    } else {
      checkOpenable(stored, layout);
      if (stored.version === layout.version) return;
      await versions.schemas.upgradeFrom(stored, model, (route) =>
        sql.withSavepoint((inner) => upgradeAlong(inner, databaseSchema, stored, route, versions)),
      );
    }
    sql.send(
      `INSERT INTO ${own.layout} VALUES ($1::text::integer, $2::text::bigint, $3::text::json)
       ON CONFLICT (format) DO UPDATE SET version = excluded.version, layout = excluded.layout`,
      saved,
    );
  });
}

/** Upgrades the tables to each version in turn, exactly as a hub of that version would. */
async function upgradeAlong(
  sql: Pipeline,
  databaseSchema: string,
  stored: Layout,
  route: readonly SchemaModel[],
  versions: Versions,
): Promise<void> {
  for (const [at, model] of route.entries()) {
    const from = route[at - 1]?.layout ?? stored;
    const steps = stepsBetween(versions, from.version, model.layout.version);
    await new Upgrade(sql, new Catalogue(model, databaseSchema), from, steps).run();
  }
}

/**
 * Returns undefined for a new database, after creating its PostgreSQL schema if that is missing.
 */
async function storedLayout(sql: Pipeline, catalogue: Catalogue): Promise<Layout | undefined> {
  const { databaseSchema, own } = catalogue;
  const [[encoding, schema, table]] = (await sql.rows<Cell[]>(
    `SELECT current_setting('server_encoding'),
       (SELECT nspname::text FROM pg_namespace WHERE nspname = $1::text),
       (SELECT tablename::text FROM pg_tables WHERE schemaname = $1::text AND tablename = '${HUB_PREFIX}layout')`,
    [databaseSchema],
  )) as [Cell[]];
  if (encoding !== 'UTF8') {
    const message = `The hub needs a database in UTF8, and this one is in ${encoding}.`;
    throw new HoldfastError('UNSUPPORTED', message);
  }
  // IF NOT EXISTS would need the privilege to create schemas even when this schema exists.
  if (!schema) sql.send(`CREATE SCHEMA ${quote(databaseSchema)}`);
  if (!table) return undefined;

  const [[format, layout]] = (await sql.rows(
    `SELECT format::text, layout::text FROM ${own.layout}`,
  )) as [[string, string]];
  if (Number(format) === FORMAT) return JSON.parse(layout) as Layout;
  const message = `The hub's tables have format ${format}, and this Holdfast knows only ${FORMAT}. Update it.`;
  throw new HoldfastError('VERSION_CHANGED', message);
}
