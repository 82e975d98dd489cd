import type { App } from '../../api/app.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import type { Connection } from '../../sqlite/connection.js';
import { fileIdOf, quote } from '../../sqlite/ddl.js';
import type { SealedStore } from '../../store/sealed-store.js';
import { storeKeys } from '../../store/store-keys.js';

/**
 * The keys among `files` that the store must have. With sync, a file may still be only at the hub.
 */
export async function filesExpectedIn(
  store: SealedStore,
  app: App,
  files: Set<string>,
): Promise<Set<string>> {
  if (!app.sync) return files;
  return new Set((await store.keys(storeKeys.files)).filter((key) => files.has(key)));
}

/** The store keys of all files that some record has. */
export function fileKeysIn(connection: Connection, model: SchemaModel): Set<string> {
  const keys = new Set<string>();
  for (const table of model.storedTables) {
    for (const column of table.fileColumns) {
      for (const [id] of connection.once(`SELECT ${fileIdOf(column)} FROM ${quote(table.name)}`)) {
        if (id !== null) keys.add(storeKeys.file(id as string));
      }
    }
  }
  return keys;
}

/** Deletes the files that no record has. A restore that was killed leaves such files. */
export async function dropUnusedFiles(
  store: SealedStore,
  connection: Connection,
  model: SchemaModel,
): Promise<void> {
  const stored = await store.keys(storeKeys.files);
  if (stored.length === 0) return;
  const used = fileKeysIn(connection, model);
  const unused = stored.filter((key) => !used.has(key));
  if (unused.length > 0) await store.write({ put: [], delete: unused });
}
