import { v7 as uuid } from 'uuid';
import type { App } from '../api/app.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { archive, DEFAULT_RETENTION, NO_RETENTION, type Retention } from '../journal/archive.js';
import { writeCheckpoint } from '../journal/checkpoint.js';
import { emptyBacklog } from '../journal/checkpointer.js';
import type { Credentials } from '../journal/keyring.js';
import { recover, type Recovered } from '../journal/recovery.js';
import { salvage } from '../journal/salvage.js';
import { SealedStore } from '../journal/sealed-store.js';
import { storeKeys } from '../journal/store-keys.js';
import type { Store } from '../journal/store.js';
import { checkOpenable, migrate } from '../migrations/migrate.js';
import { Defaults } from '../records/writing/defaults.js';
import { Sequences } from '../records/writing/sequences.js';
import type { SchemaModel } from '../schema/schema-model.js';
import { quote } from '../sqlite/ddl.js';
import type { Heap } from '../sqlite/heap.js';
import { loadSqlite } from '../sqlite/load-sqlite.js';
import { fileKeysIn } from './whole-database/file-keys.js';

export interface Opened extends Recovered {
  readonly store: SealedStore;
  readonly heap: Heap;
  readonly model: SchemaModel;
  readonly defaults: Defaults;
  /** What a salvage could not read. */
  readonly damaged?: readonly string[];
}

/** Brings a store's database into memory, at the app's version. */
export async function openData(
  app: App,
  model: SchemaModel,
  raw: Store,
  credentials: Credentials,
): Promise<Opened> {
  const store = new SealedStore(raw);
  // SQLite loads while the store is read. If the store is refused first, nobody awaits this.
  const loading = loadSqlite();
  loading.catch(() => {});
  const recovered = await recover(store, loading, model.layout, credentials, (it) =>
    checkOpenable(it, model.layout),
  );

  const { connection } = recovered.tables;
  const sequences = new Sequences(app.schema.sequences, recovered.state.sequences);
  const defaults = new Defaults(sequences, app.generateId ?? (() => uuid()));
  defaults.serve(connection, model);
  const opened = { ...recovered, store, heap: await loading, model, defaults };
  if (recovered.state.layout.version === model.layout.version) return opened;
  try {
    return await upgrade(app, opened);
  } catch (thrown) {
    connection.close();
    throw thrown;
  }
}

/** Opens a copy, in memory, of what a damaged store still has. The store itself is only read. */
export async function openSalvaged(
  app: App,
  model: SchemaModel,
  raw: Store,
  credentials: Credentials,
): Promise<Opened> {
  const { copy, damaged, access } = await salvage(
    raw,
    credentials,
    await loadSqlite(),
    model.layout,
  );
  const opened = await openData(app, model, copy, { access });
  // A write would be acknowledged, and then lost with the copy.
  const message = 'A salvaged database can only be read. Restore its backup into a new one.';
  copy.write = () => Promise.reject(new HoldfastError('STORE_CORRUPT', message));
  return { ...opened, damaged };
}

export function retentionOf({ history = {} }: App): Retention {
  const given = Object.entries(history).filter(([, limit]) => limit !== undefined);
  return { ...DEFAULT_RETENTION, ...Object.fromEntries(given) };
}

/** A migration is stored as a checkpoint, so the one write that switches the manifest commits it. */
async function upgrade(app: App, opened: Opened): Promise<Opened> {
  const { store, tables, model, defaults } = opened;
  const { migrations = {} } = app;
  const hadSteps = await migrate(tables, opened.state.layout, model, migrations);

  for (const table of model.storedTables) {
    for (const { name, spec } of table.columns) {
      if (spec.sequence === undefined) continue;
      const sql = `SELECT min(${quote(name)}), max(${quote(name)}) FROM ${quote(table.name)}`;
      for (const used of tables.connection.once(sql).flat()) {
        if (used !== null) defaults.sequences.skipPast(spec.sequence, used as number);
      }
    }
  }
  const referred = fileKeysIn(tables.connection, model);
  const orphans = (await store.keys(storeKeys.files)).filter((key) => !referred.has(key));

  // After a step, old commits would speak of columns that are gone, and keep data that was dropped.
  const { history, put } = await archive(
    store,
    opened.manifest,
    opened.state.seq,
    hadSteps ? NO_RETENTION : retentionOf(app),
  );
  const state = {
    ...opened.state,
    layout: model.layout,
    sequences: defaults.sequences.values,
    history,
  };
  const manifest = await writeCheckpoint(
    store,
    opened.manifest,
    tables.connection.snapshot(),
    state,
    { put, delete: orphans },
  );
  return { ...opened, manifest, state, backlog: emptyBacklog() };
}
