import { createStore, set } from 'idb-keyval';
import { settlesWithin } from '../../../engine/src/internal.js';
import { IdbStore } from './idb-store.js';

const PROBE = 'holdfast-probe';
const READ_WAIT_MS = 500;

/**
 * Whether IndexedDB works for this worker. The worker that has failed still holds the data in memory,
 * where it can be read, so it is given up only for one that is likely to open the database.
 */
export async function reachesStore(name: string): Promise<boolean> {
  try {
    await set('probe', true, createStore(PROBE, 'values'));
    // This takes effect when the worker ends, which closes its connection.
    indexedDB.deleteDatabase(PROBE);
    // The failed worker's write may block the read until that worker ends, so only an error counts.
    const reading = new IdbStore(name).keys('head');
    if (await settlesWithin(reading, READ_WAIT_MS)) await reading;
    return true;
  } catch {
    return false;
  }
}
