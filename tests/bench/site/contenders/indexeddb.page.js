/** One strict put to a store with no index: the least that any commit to IndexedDB costs. */
export async function open() {
  const request = indexedDB.open('bench');
  request.onupgradeneeded = () => request.result.createObjectStore('item');
  const db = await new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
  return {
    add: (row) =>
      new Promise((resolve, reject) => {
        const transaction = db.transaction('item', 'readwrite', { durability: 'strict' });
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
