/**
 * One strict put to a store with no index: the least that any commit to IndexedDB costs. `fenced` adds
 * the two puts with which Holdfast marks the journal's end and shuts out a former leader.
 */
export async function open({ fenced } = {}) {
  const request = indexedDB.open('bench');
  request.onupgradeneeded = () => {
    request.result.createObjectStore('item');
    request.result.createObjectStore('claims').createIndex('ends', 'ends', { unique: true });
  };
  const db = await new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
  return {
    add: (row) =>
      new Promise((resolve, reject) => {
        const transaction = db.transaction(fenced ? ['item', 'claims'] : 'item', 'readwrite', {
          durability: 'strict',
        });
        if (fenced) transaction.objectStore('claims').put({ ends: 1 }, -1);
        if (fenced) transaction.objectStore('item').put(row.id, 'head');
        transaction.objectStore('item').put(row, row.id);
        transaction.oncomplete = resolve;
        transaction.onabort = () => reject(transaction.error);
        transaction.commit();
      }),
    get: (id) =>
      new Promise(
        (resolve) =>
          (db.transaction('item').objectStore('item').get(id).onsuccess = (it) =>
            resolve(it.target.result)),
      ),
    close: () => db.close(),
  };
}
