import { HoldfastError, type Schema } from '../../engine/src/index.js';
import { SchemaModel } from '../../engine/src/internal.js';
import type { Hub } from './api/hub.js';
import type { HubOptions } from './api/options.js';
import { type Settings, settingsOf } from './api/settings.js';
import { handlerOf } from './http/handler.js';
import { prune } from './log/prune.js';
import { Scopes } from './log/scopes.js';
import { embedded, IN_MEMORY, openEmbedded } from './postgres/embedded.js';
import type { Postgres } from './postgres/postgres.js';
import { connectToServer } from './postgres/server.js';
import { Catalogue } from './tables/catalogue.js';
import { install } from './upgrade/install.js';
import { serverTransaction } from './writing/server-transaction.js';

/** Opens the database, creates or upgrades its tables, and returns the hub that serves it. */
export function createHub<S extends Schema>(options: HubOptions<S>): Promise<Hub<S>>;
export async function createHub(options: HubOptions): Promise<Hub> {
  const settings = settingsOf(options);
  const catalogue = new Catalogue(new SchemaModel(settings.schema), settings.databaseSchema);
  const postgres = await openDatabase(settings);
  try {
    await install(postgres, catalogue, settings.migrations);
  } catch (thrown) {
    await postgres.close();
    throw thrown;
  }
  const scopes = new Scopes(postgres, catalogue, settings.lockTimeout);
  return {
    fetch: handlerOf(scopes, settings),
    transaction: (about, body) => serverTransaction(scopes, settings, about, body),
    prune: (retention) => prune(scopes, retention),
    close: () => scopes.close(),
  };
}

async function openDatabase(settings: Settings): Promise<Postgres> {
  const { database, connections, lockTimeout: timeout, onError } = settings;
  if (typeof database === 'string') {
    if (/^postgres(ql)?:\/\//.test(database))
      return connectToServer(database, { connections, timeout, onError });
    // A mistyped URL must not become a folder.
    if (database === IN_MEMORY || /^(?![\w+.-]{2,}:)./.test(database))
      return openEmbedded(database);
  } else if (typeof database?.transaction === 'function') {
    return embedded(database);
  }
  // The message does not show the value, because it may contain a password.
  const message = `database must be a postgres:// URL, a folder, '${IN_MEMORY}' or a PGlite.`;
  throw new HoldfastError('MISUSE', message);
}
