import { promisifyRequest } from 'idb-keyval';
import { HoldfastError } from '../../../engine/src/index.js';
import { after } from '../../../engine/src/internal.js';

export const VALUES = 'values';
export const CLAIMS = 'claims';

const OPEN_TIMEOUT_MS = 10_000;
/** A connection that has left work unanswered for this long may be dead, so it gets no more. */
const SUSPECT_AFTER_MS = 1000;
/** The waits before the second, third and fourth try. */
const RETRY_DELAYS_MS = [0, 100, 500];
/** The errors by which browsers report that the connection, or the process behind it, is gone. */
const TRANSIENT = ['InvalidStateError', 'UnknownError', 'AbortError', 'TimeoutError'];
/**
 * When a worker ends, WebKit leaves some of its transactions open until the page's process ends, and
 * they block the database for every tab. This happens to one on which `commit` was called before its
 * requests had answered, and to one that waits behind another of the same connection. It cannot be
 * probed without harm, so WebKit is known by its errors, which alone have a `line`.
 */
const IS_WEBKIT = 'line' in new Error();

const ignore = (): void => {};

/** A connection to IndexedDB that is reopened, a few times at most, when the browser drops it. */
export class IdbConnection {
  #opening: Promise<IDBDatabase> | undefined;
  /** The work that the present connection has yet to answer, oldest first. */
  readonly #unanswered = new Set<{ readonly since: number }>();
  /** The present connection's latest work, which in WebKit has to end before the next begins. */
  #latest: Promise<unknown> | undefined;

  /** `verify` checks each new connection before it is used. */
  constructor(
    readonly name: string,
    readonly verify: (database: IDBDatabase) => Promise<void>,
  ) {}

  /** `work` may run more than once, so it must not matter if an earlier run took effect. */
  async use<Value>(work: (database: IDBDatabase) => Promise<Value>): Promise<Value> {
    for (let tries = 0; ; tries++) {
      const started = { since: performance.now() };
      const [oldest = started] = this.#unanswered;
      if (started.since - oldest.since > SUSPECT_AFTER_MS) this.close();
      const opening = this.#opening ?? this.#connect();
      this.#unanswered.add(started);
      try {
        return await this.#inTurn(async () => work(await opening));
      } catch (thrown) {
        const delay = RETRY_DELAYS_MS[tries];
        if (!TRANSIENT.includes((thrown as Error | null)?.name ?? '')) throw thrown;
        if (this.#opening === opening) this.close();
        if (delay === undefined) throw thrown;
        await new Promise<void>((resolve) => after(delay, resolve));
      } finally {
        this.#unanswered.delete(started);
      }
    }
  }

  /** Transactions that have begun are not affected. */
  close(): void {
    this.#unanswered.clear();
    this.#latest = undefined;
    this.#opening?.then((database) => database.close()).catch(ignore);
    this.#opening = undefined;
  }

  #inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    if (!IS_WEBKIT) return work();
    const working = this.#latest?.then(work) ?? work();
    this.#latest = working.then(ignore, ignore);
    return working;
  }

  #connect(): Promise<IDBDatabase> {
    const opening = this.#open();
    opening.catch(() => {
      if (this.#opening === opening) this.close();
    });
    this.#opening = opening;
    return opening;
  }

  async #open(): Promise<IDBDatabase> {
    let database: IDBDatabase | undefined;
    try {
      const opened = await openDatabase(this.name);
      database = opened;
      // An open connection would block a delete. The next use finds it closed, and reopens it.
      opened.addEventListener('versionchange', () => opened.close());
      await this.verify(opened);
      return opened;
    } catch (thrown) {
      database?.close();
      throw thrown;
    }
  }
}

function openDatabase(name: string): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(name);
    request.addEventListener('upgradeneeded', () => {
      request.result.createObjectStore(VALUES);
      request.result.createObjectStore(CLAIMS).createIndex('ends', 'ends', { unique: true });
    });
    let late = false;
    const cancel = after(OPEN_TIMEOUT_MS, () => {
      late = true;
      const message = `IndexedDB did not open "${name}" within ${OPEN_TIMEOUT_MS / 1000} s. Close the site's other tabs, or restart the browser.`;
      reject(new HoldfastError('STORE_FAILED', message));
    });
    promisifyRequest(request)
      .then((database) => (late ? database.close() : resolve(database)), reject)
      .finally(cancel)
      .catch(reject);
  });
}

export interface Plan {
  readonly stores: string[];
  readonly mode: IDBTransactionMode;
  /**
   * Commit without waiting for the requests' events. A tab that is frozen halfway then cannot keep
   * the transaction open, and block the tab that takes over.
   */
  readonly commitsAtOnce: boolean;
}

/** Runs one transaction whose requests are all made at once, and resolves when it has committed. */
export async function transact<Value>(
  database: IDBDatabase,
  { stores, mode, commitsAtOnce }: Plan,
  requests: (transaction: IDBTransaction) => Value | PromiseLike<Value>,
): Promise<Value> {
  const transaction = database.transaction(stores, mode, { durability: 'strict' });
  const ended = new Promise<void>((resolve, reject) => {
    let failure: DOMException | null = null;
    transaction.addEventListener('error', ({ target }) => {
      const { error } = target as IDBRequest;
      // An abort fails each pending request with an AbortError. Only the transaction has its cause.
      if (error?.name !== 'AbortError') failure ??= error;
    });
    transaction.addEventListener('complete', () => (failure ? reject(failure) : resolve()));
    transaction.addEventListener('abort', () =>
      reject(
        failure ??
          transaction.error ??
          new DOMException('The transaction was aborted.', 'AbortError'),
      ),
    );
  });
  let result: Promise<Value>;
  try {
    result = Promise.resolve(requests(transaction));
    if (commitsAtOnce && !IS_WEBKIT) transaction.commit();
  } catch (thrown) {
    // A put that throws does not abort by itself, and the puts before it would be stored.
    ended.catch(() => {});
    transaction.abort();
    throw thrown;
  }
  result.catch(() => {});
  await ended;
  return result;
}
