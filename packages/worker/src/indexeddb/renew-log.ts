import { promisifyRequest } from 'idb-keyval';

const SCRATCH = 'holdfast-scratch';

/**
 * Chromium keeps an origin's IndexedDB in one LevelDB. A browser that is killed in mid-write leaves a
 * torn record at the end of the log. The next start ignores it but appends after it, and the start
 * after that finds a bad checksum and deletes all of the origin's databases. Deleting a database makes
 * LevelDB move what it has into a table and begin a new log, which leaves the torn record behind.
 *
 * Nothing needs to wait for this: what is written meanwhile moves with the rest.
 */
export async function renewLog(): Promise<void> {
  try {
    (await promisifyRequest(indexedDB.open(SCRATCH))).close();
    indexedDB.deleteDatabase(SCRATCH);
  } catch {
    // If IndexedDB does not work, the store reports that.
  }
}
