import { HoldfastError } from '../../../engine/src/index.js';
import { after } from '../../../engine/src/internal.js';
import { ClosableEndpoint } from '../wire/closable-endpoint.js';
import type { BroadcastMessage } from '../wire/messages.js';
import { names } from '../wire/names.js';
import { checkBrowser } from './check-browser.js';

const DELETE_TIMEOUT_MS = 10_000;

/** Deletes a database for good. Its connections close in every tab, and their calls fail with `CLOSED`. */
export async function deleteDatabase(name: string): Promise<void> {
  checkBrowser(name);
  const broadcast = new ClosableEndpoint(new BroadcastChannel(names.broadcast(name)));
  broadcast.postMessage({ type: 'deleted' } satisfies BroadcastMessage);
  broadcast.close();
  // Holding the leader's lock keeps the next tab in the queue from opening the database before it
  // gets that message.
  let deleting: Promise<void> | undefined;
  await navigator.locks
    .request(names.leader(name), { steal: true }, () => {
      deleting = deleteStore(name);
      return deleting;
    })
    // The request fails if the lock is stolen again, as by a second delete. This delete goes on.
    .catch((thrown: unknown) => deleting ?? Promise.reject(thrown));
}

function deleteStore(name: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const fail = (problem: string, cause?: unknown): void =>
      reject(new HoldfastError('STORE_FAILED', `The database "${name}" ${problem}`, { cause }));
    const cancel = after(DELETE_TIMEOUT_MS, () =>
      fail('is held open by a tab that is frozen. It is deleted when that tab wakes or closes.'),
    );
    const request = indexedDB.deleteDatabase(names.indexedDb(name));
    request.addEventListener('success', () => {
      cancel();
      resolve();
    });
    request.addEventListener('error', () => {
      cancel();
      fail('could not be deleted.', request.error);
    });
  });
}
