import type { App } from '../../api/app.js';
import type { Opened } from '../../commits/opened.js';
import { hasCode, HoldfastError } from '../../errors/holdfast-error.js';
import { archive, NO_RETENTION, retentionOf } from '../../journal/archive.js';
import { writeCheckpoint } from '../../journal/checkpoint.js';
import { emptyBacklog } from '../../journal/checkpoint-schedule.js';
import type { Manifest } from '../../journal/manifest.js';
import { dropOrphans } from '../../journal/orphans.js';
import { recover, type Recovered } from '../../journal/recovery.js';
import { salvage } from '../../journal/salvage.js';
import { EarlierSchemas } from '../../migrations/earlier-schemas.js';
import { checkOpenable, stepVersions } from '../../migrations/migrate.js';
import { upgradesAfter, warnOfMissedSteps } from '../../migrations/missed-steps.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import { loadSqlite } from '../../sqlite/load-sqlite.js';
import type { Credentials } from '../../store/keyring.js';
import { Reserve } from '../../store/reserve.js';
import { SealedStore } from '../../store/sealed-store.js';
import { storeKeys } from '../../store/store-keys.js';
import type { Store } from '../../store/store.js';
import { dropUnusedFiles } from './file-keys.js';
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
  ).catch((thrown: unknown) => store.failToOpen(thrown));

  const { connection } = recovered.tables;
  try {
    const reserve = new Reserve(store);
    // The database must open even if the store takes no write at all.
    await Promise.all([reserve.load(), dropOrphans(store, recovered.manifest).catch(() => {})]);
    const isCurrent = recovered.state.layout.version === model.layout.version;
    const current = isCurrent
      ? recovered
      : await upgrade(app, earlier, model, store, reserve, recovered);
    if (isCurrent) await dropUnusedFiles(store, connection, model).catch(() => {});
    if (process.env.NODE_ENV !== 'production') warnOfMissedSteps(current.state, migrations);
    const defaults = createDefaults(app, connection, model, current.state.sequences);
    return { ...current, store, reserve, heap: await loading, model, defaults };
  } catch (thrown) {
    connection.close();
    return store.failToOpen(thrown);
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
  reserve: Reserve,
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
  const image = tables.connection.snapshot();
  const write = (): Promise<Manifest> =>
    writeCheckpoint(store, previous, image, state, { put, delete: orphans });
  const manifest = await write().catch((thrown: unknown) => {
    // Without the migration the app cannot open the database, not even to delete from it.
    if (hasCode(thrown, 'QUOTA_EXCEEDED') && reserve.exists) return reserve.use(write);
    throw thrown;
  });
  return { ...recovered, manifest, state, backlog: emptyBacklog() };
}
