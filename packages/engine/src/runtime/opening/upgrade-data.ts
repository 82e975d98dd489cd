import { v7 as uuid } from 'uuid';
import type { App } from '../../api/app.js';
import type { CheckpointState } from '../../journal/manifest.js';
import { migrate } from '../../migrations/migrate.js';
import { Defaults } from '../../rules/defaults.js';
import { Sequences } from '../../rules/sequences.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import type { Connection } from '../../sqlite/connection.js';
import { quote } from '../../sqlite/ddl.js';
import type { SqlTables } from '../../sqlite/sql-tables.js';
import { fileKeysIn } from './file-keys.js';

export interface Upgraded {
  readonly sequences: Record<string, number>;
  /** The store keys of the files that some record had at every version on the way. */
  readonly files: ReadonlySet<string>;
}

/** Makes the defaults of one version of the schema, and lets SQL text use them. */
export function createDefaults(
  app: App,
  connection: Connection,
  model: SchemaModel,
  sequenceValues: CheckpointState['sequences'],
): Defaults {
  const sequences = new Sequences(model.schema.sequences, sequenceValues);
  const defaults = new Defaults(sequences, app.generateId ?? (() => uuid()));
  defaults.serve(connection, model);
  return defaults;
}

/**
 * Takes the tables in memory through each version of `route`, exactly as if an app of that version
 * had opened them. If this throws, they are as they were.
 */
export async function upgradeData(
  app: App,
  tables: SqlTables,
  stored: Pick<CheckpointState, 'layout' | 'sequences'>,
  route: readonly SchemaModel[],
): Promise<Upgraded> {
  const { connection } = tables;
  let { layout, sequences } = stored;
  let files: Set<string> | undefined;
  let hasCopied = false;
  // Otherwise all the pages that it writes would stay in SQLite's own memory, which never shrinks.
  connection.once('PRAGMA cache_spill = ON');
  // So would a copy of each page that it zeroes. It deletes only in staging, and then compacts.
  connection.once('PRAGMA secure_delete = OFF');
  connection.run('BEGIN');
  try {
    for (const model of route) {
      const defaults = createDefaults(app, connection, model, sequences);
      if (await migrate(tables, layout, model, app.migrations ?? {})) hasCopied = true;
      skipUsedNumbers(connection, model, defaults.sequences);
      files = new Set([...fileKeysIn(connection, model)].filter((key) => files?.has(key) ?? true));
      sequences = defaults.sequences.values;
      layout = model.layout;
    }
  } catch (thrown) {
    rollBack(connection);
    throw thrown;
  }
  connection.run('COMMIT');
  // The staging tables took as much room again as the tables. Loading also resets the pragmas.
  connection.load(hasCopied ? connection.compacted() : connection.snapshot());
  return { sequences, files: files! };
}

function skipUsedNumbers(connection: Connection, model: SchemaModel, sequences: Sequences): void {
  for (const table of model.storedTables) {
    for (const { name, spec } of table.columns) {
      if (spec.sequence === undefined) continue;
      const sql = `SELECT min(${quote(name)}), max(${quote(name)}) FROM ${quote(table.name)}`;
      for (const used of connection.once(sql).flat()) {
        if (used !== null) sequences.skipPast(spec.sequence, used as number);
      }
    }
  }
}

function rollBack(connection: Connection): void {
  try {
    connection.run('ROLLBACK');
  } catch {
    // SQLite has rolled back by itself, as it does when the database is full.
  }
}
