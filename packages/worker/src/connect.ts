import { type App, type Database, HoldfastError } from '../../engine/src/index.js';
import {
  Client,
  copy,
  createDatabase,
  layoutOf,
  type OpenOptions,
  readOptions,
  secretOf,
} from '../../engine/src/internal.js';
import { checkBrowser, lackingFeatures } from './page/check-browser.js';
import { StorageStatus } from './page/storage-status.js';
import { TabPort } from './page/tab-port.js';

export { deleteDatabase } from './page/delete-database.js';

export interface ConnectOptions<A extends App> extends OpenOptions {
  /** Tabs of one origin that use the same name share one database. */
  readonly name: string;
  /** The schema that the app in the worker has. */
  readonly schema: A['schema'];
  /** Starts the module that calls `serve`. It is called only when this tab needs a worker. */
  readonly worker: () => Worker;
}

/** Opens a database from a page, as `connect<typeof app>(…)`. Resolves once it can be used. */
export async function connect<A extends App>(options: ConnectOptions<A>): Promise<Database<A>> {
  options = readOptions(
    options,
    ['name', 'schema', 'worker', 'user', 'passphrase', 'key', 'salvage'],
    'MISUSE',
    'connect()',
  );
  const { name, schema, worker, user, salvage = false } = options;
  checkBrowser(name);
  if (!schema?.sequences || typeof worker !== 'function') {
    const message =
      'connect() needs a schema from defineSchema(), and a function that starts the worker: () => new Worker(…).';
    throw new HoldfastError('MISUSE', message);
  }

  const tabInfo = copy(
    { identity: { tab: crypto.randomUUID(), user }, layout: layoutOf(schema) },
    'The options of connect()',
  );
  const credentials = { secret: secretOf(options) };
  const client = new Client(
    schema,
    (self) => new TabPort(self, { name, tabInfo, worker, salvage, credentials }),
  );
  const lacks = lackingFeatures();
  if (lacks.length > 0) {
    client.status.update({ lacks });
    console.warn(
      `Holdfast: this browser lacks ${lacks.join(', ')}. A power cut may lose the latest commits.`,
    );
  }
  const storage = new StorageStatus(client.status);
  client.onStored = () => storage.refreshSoon();
  void storage.refresh();
  await client.opened();
  return createDatabase(client, schema, () => storage.requestPersistence());
}
