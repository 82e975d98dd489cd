import { settlesWithin } from '../../../engine/src/internal.js';
import { names } from '../wire/names.js';
import { heldLocks } from '../wire/web-locks.js';

/** Chromium takes two seconds to end a worker that is busy. */
const ENDING_MS = 3000;

/** Whether each worker that has served the database is gone. It waits for those that are just ending. */
export async function haveEnginesEnded(database: string): Promise<boolean> {
  const locks = [...(await heldLocks())].filter((lock) => names.isOfEngine(database, lock));
  const released = locks.map((lock) => navigator.locks.request(lock, { mode: 'shared' }, () => {}));
  return settlesWithin(Promise.all(released), ENDING_MS);
}
