import { storeKeys } from '../journal/store-keys.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { Connection } from '../sqlite/connection.js';
import { fileIdOf, quote } from '../sqlite/ddl.js';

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
