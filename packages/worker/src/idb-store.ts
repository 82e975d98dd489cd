import { getMany, promisifyRequest, setMany, type UseStore } from 'idb-keyval';
import { type Store, type StoreWrite, superseded } from '../../engine/src/journal/store.js';
import { CLAIMS, IdbConnection, transact, VALUES } from './idb-connection.js';
import { names } from './wire.js';

const isConstraintError = (thrown: unknown): boolean =>
  (thrown as Error | null)?.name === 'ConstraintError';

/**
 * The store in IndexedDB. A claim adds the next number to a second object store. Each write adds and
 * removes the number after its own, which fails the whole transaction once that has been claimed.
 * So IndexedDB itself checks the epoch, with no round trip to us in the middle of a write.
 */
export class IdbStore implements Store {
  readonly #connection: IdbConnection;
  readonly #token = crypto.randomUUID();
  #epoch: number | undefined;

  constructor(name: string) {
    this.#connection = new IdbConnection(names.indexedDb(name), (database) =>
      this.#verify(database),
    );
  }

  async claim(): Promise<number> {
    for (;;) {
      const latest = await this.#transact([CLAIMS], 'readonly', async (transaction) => {
        const cursor = await promisifyRequest(
          transaction.objectStore(CLAIMS).openKeyCursor(null, 'prev'),
        );
        return (cursor?.key as number | undefined) ?? 0;
      });
      try {
        await this.#transact(
          [CLAIMS],
          'readwrite',
          (it) => void it.objectStore(CLAIMS).add(this.#token, latest + 1),
        );
        return (this.#epoch = latest + 1);
      } catch (thrown) {
        if (!isConstraintError(thrown)) throw thrown;
      }
    }
  }

  read(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    return getMany([...keys], this.#values());
  }

  keys(prefix: string): Promise<string[]> {
    const range = IDBKeyRange.bound(prefix, `${prefix}\uffff`);
    return this.#values()('readonly', (store) =>
      promisifyRequest(store.getAllKeys(range)),
    ) as Promise<string[]>;
  }

  async write(epoch: number, write: StoreWrite): Promise<void> {
    // A view would be stored with all of the buffer behind it.
    const entries = write.put.map(([key, value]): [string, Uint8Array] => [
      key,
      value.length === value.buffer.byteLength ? value : value.slice(),
    ]);
    const fenced = this.#values((transaction) => {
      transaction.objectStore(CLAIMS).add(0, epoch + 1);
      transaction.objectStore(CLAIMS).delete(epoch + 1);
      for (const key of write.delete) transaction.objectStore(VALUES).delete(key);
    });
    try {
      await setMany(entries, fenced);
    } catch (thrown) {
      throw isConstraintError(thrown) ? superseded() : thrown;
    }
  }

  close(): void {
    this.#connection.close();
  }

  /** idb-keyval's own stores have no durability option, and nothing else can share their transaction. */
  #values(before?: (transaction: IDBTransaction) => void): UseStore {
    return (mode, callback) =>
      this.#transact(before ? [VALUES, CLAIMS] : [VALUES], mode, (transaction) => {
        before?.(transaction);
        return callback(transaction.objectStore(VALUES));
      });
  }

  #transact<Value>(
    stores: string[],
    mode: IDBTransactionMode,
    requests: (transaction: IDBTransaction) => Value | PromiseLike<Value>,
  ): Promise<Value> {
    return this.#connection.use((database) => transact(database, stores, mode, requests));
  }

  /** While the connection was down the database may have been deleted, and the claim with it. */
  async #verify(database: IDBDatabase): Promise<void> {
    const epoch = this.#epoch;
    if (epoch === undefined) return;
    const token = await transact<unknown>(database, [CLAIMS], 'readonly', (transaction) =>
      promisifyRequest(transaction.objectStore(CLAIMS).get(epoch)),
    );
    if (token !== this.#token) throw superseded();
  }
}
