import { imageOf } from './chunked-file.js';
import type { Connection } from './connection.js';

/**
 * Opens a user's SQLite file in memory. sql.js is imported on demand, so a page that never calls
 * this does not download it.
 */
export async function openSqliteFile(bytes: Uint8Array): Promise<Connection> {
  const [{ loadSqlite }, { Connection }] = await Promise.all([
    import('./load-sqlite.js'),
    import('./connection.js'),
  ]);
  return new Connection(await loadSqlite(), imageOf(bytes));
}
