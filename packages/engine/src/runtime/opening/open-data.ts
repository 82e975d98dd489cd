import type { App } from '../../api/app.js';
import type { Opened } from '../../commits/opened.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { archive, NO_RETENTION, retentionOf } from '../../journal/archive.js';
import { writeCheckpoint } from '../../journal/checkpoint.js';
import { emptyBacklog } from '../../journal/checkpointer.js';
import { recover, type Recovered } from '../../journal/recovery.js';
import { salvage } from '../../journal/salvage.js';
import { EarlierSchemas } from '../../migrations/earlier-schemas.js';
import { checkOpenable, stepVersions } from '../../migrations/migrate.js';
import { upgradesAfter, warnOfMissedSteps } from '../../migrations/missed-steps.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import { loadSqlite } from '../../sqlite/load-sqlite.js';
import type { Credentials } from '../../store/keyring.js';
import { SealedStore } from '../../store/sealed-store.js';
import { storeKeys } from '../../store/store-keys.js';
import type { Store } from '../../store/store.js';
import { createDefaults, upgradeData } from './upgrade-data.js';

/** Brings a store's database into memory, at the app's version. */
export async function openData(
  app: App,
  model: SchemaModel,
  raw: Store,
  credentials: Credentials,
): Promise<Opened> {
  const { migrations = {} } = app;
  // This refuses a wrong list before the store is claimed.
  const earlier = new EarlierSchemas(app.earlierSchemas, app.schema, migrations);
  const store = new SealedStore(raw);
  // SQLite loads while the store is read. If the store is refused first, nobody awaits this.
  const loading = loadSqlite();
  loading.catch(() => {});
  const recovered = await recover(store, loading, model.layout, credentials, (it) =>
    checkOpenable(it, model.layout),
  );

  const { connection } = recovered.tables;
  try {
    const isCurrent = recovered.state.layout.version === model.layout.version;
    const current = isCurrent ? recovered : await upgrade(app, earlier, model, store, recovered);
    if (process.env.NODE_ENV !== 'production') warnOfMissedSteps(current.state, migrations);
    const defaults = createDefaults(app, connection, model, current.state.sequences);
    return { ...current, store, heap: await loading, model, defaults };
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

/** A migration is stored as a checkpoint, so the one write that switches the manifest commits it. */
async function upgrade(
  app: App,
  earlier: EarlierSchemas,
  model: SchemaModel,
  store: SealedStore,
  recovered: Recovered,
): Promise<Recovered> {
  const { tables, manifest: previous, state: stored } = recovered;
  const { migrations = {} } = app;
  const { layout } = model;
  const { sequences, files } = await earlier.upgradeFrom(stored.layout, model, (route) =>
    upgradeData(app, tables, stored, route),
  );
  const orphans = (await store.keys(storeKeys.files)).filter((key) => !files.has(key));

  // After a step, old commits could name columns that are gone, and would keep data that was
  // dropped.
  const hadSteps = stepVersions(migrations, stored.layout.version, layout.version).length > 0;
  const retention = hadSteps ? NO_RETENTION : retentionOf(app.history);
  const { history, put } = await archive(store, previous, stored.seq, retention);
  const upgrades = upgradesAfter(stored, migrations, layout.version);
  const state = { ...stored, layout, sequences, history, upgrades };
  const manifest = await writeCheckpoint(store, previous, tables.connection.snapshot(), state, {
    put,
    delete: orphans,
  });
  return { ...recovered, manifest, state, backlog: emptyBacklog() };
}
