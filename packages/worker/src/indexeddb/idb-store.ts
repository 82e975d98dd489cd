import { getMany, promisifyRequest, setMany, type UseStore } from 'idb-keyval';
import type { Store, StoreWrite } from '../../../engine/src/engine.js';
import {
  filler,
  hasCode,
  inDoubt,
  notStored,
  storeKeys,
  superseded,
} from '../../../engine/src/internal.js';
import { names } from '../wire/names.js';
import { haveEnginesEnded } from './earlier-engines.js';
import { CLAIMS, IdbConnection, type Plan, transact, VALUES } from './idb-connection.js';

const READ_CLAIMS: Plan = { stores: [CLAIMS], mode: 'readonly', commitsAtOnce: true };
const WRITE_CLAIMS: Plan = { ...READ_CLAIMS, mode: 'readwrite' };
/** Reserved keys in the store of claims. The claims themselves are numbered from 1. */
const PROBE = 0;
const WRITER = -1;
const RIVAL_PROBE = -2;

interface Claim {
  readonly token: string;
  readonly ends: number;
}

/** A claim that found no room, and is made with the first write that finds some. */
interface DeferredClaim {
  readonly epoch: number;
  /** What the caller has in place of the epoch. */
  readonly standIn: number;
  /** The values of `STATE_KEYS` at the time. */
  readonly state: string;
  completion?: Promise<void>;
}

/** One of these values changes with every write that changes the database. */
const STATE_KEYS = [storeKeys.head, storeKeys.manifest, storeKeys.keyring];
/** The clock in milliseconds, divided by this, is a fraction that grows with time. */
const END_OF_CLOCK = 2 ** 42;

/**
 * Chromium writes each value below this size, after compression, to its log before it checks the
 * quota. A refused write therefore takes room, until Chromium next compacts its files.
 */
const LARGEST_LOGGED_VALUE = 64 * 1024;
/** After a refusal, this many writes of a checkpoint first try whether they would fit. */
const TRIALS_AFTER_REFUSAL = 64;

const isOfCheckpoint = (key: string): boolean =>
  key.startsWith(storeKeys.chunks) || key === storeKeys.patch;

/** No engine needs these values, so they may be deleted without a claim. */
const isExpendable = (key: string): boolean =>
  key.startsWith(storeKeys.reserve) || key.startsWith(storeKeys.packs);

const isQuotaError = (thrown: unknown): boolean =>
  (thrown as Error | null)?.name === 'QuotaExceededError';

const isConstraintError = (thrown: unknown): boolean =>
  (thrown as Error | null)?.name === 'ConstraintError';

/** The failures after which it is certain that a transaction changed nothing. */
const isRefusal = (thrown: unknown): boolean => isConstraintError(thrown) || isQuotaError(thrown);

/**
 * The store in IndexedDB.
 *
 * A claim adds a record with the next epoch to a second object store. Its field `ends` is the epoch
 * before, and has a unique index. Each write puts a record with its own epoch in `ends`. Once a
 * later claim has ended that epoch, this is a duplicate and aborts the whole transaction. So
 * IndexedDB itself checks the epoch, with one request and no round trip in the middle of a write.
 *
 * On a full disk Chromium refuses every transaction that has a put, however small, and takes every
 * one that only deletes. So claims and deletes each have a second way, which needs no put.
 */
export class IdbStore implements Store {
  readonly #name: string;
  readonly #connection: IdbConnection;
  readonly #token = crypto.randomUUID();
  #epoch: number | undefined;
  #deferred: DeferredClaim | undefined;
  #trialsLeft = 0;
  /** Whether a failed request still aborts a transaction on which `commit` was called. */
  #commitIsSafe: Promise<boolean> | undefined;

  constructor(name: string) {
    this.#name = name;
    this.#connection = new IdbConnection(names.indexedDb(name), (database) =>
      this.#verify(database),
    );
  }

  async claim(): Promise<number> {
    for (;;) {
      const epoch = await this.#inClaims(READ_CLAIMS, async (claims) => {
        const cursor = await promisifyRequest(claims.openKeyCursor(null, 'prev'));
        return Math.max((cursor?.key ?? 0) as number, 0) + 1;
      });
      try {
        await this.#addClaim(epoch);
        return epoch;
      } catch (thrown) {
        if (isConstraintError(thrown)) continue;
        if (!isQuotaError(thrown)) throw thrown;
        const piece = (await this.keys(`${storeKeys.reserve}:`)).at(-1);
        if (piece !== undefined) await this.#deleteExpendable([piece]);
        // A further claim is meant to shut out this engine's own writes, so it cannot wait.
        else if (this.#epoch !== undefined || this.#deferred) throw thrown;
        // An engine that is only frozen could still store a call that this one has refused.
        else if (!(await haveEnginesEnded(this.#name))) throw thrown;
        else return this.#deferClaim(epoch);
      }
    }
  }

  async read(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    try {
      return await getMany([...keys], this.#reading);
    } catch (thrown) {
      // Chromium keeps a large value in a file of its own, and throws this if the file is lost.
      if ((thrown as Error | null)?.name !== 'NotReadableError') throw thrown;
      // An empty value counts as damage, which is reported and which a salvage can skip. An absent
      // value might go unnoticed.
      if (keys.length === 1) return [new Uint8Array()];
      return (await Promise.all(keys.map((key) => this.read([key])))).flat();
    }
  }

  keys(prefix: string): Promise<string[]> {
    const range = IDBKeyRange.bound(prefix, `${prefix}\uffff`);
    return this.#reading('readonly', (values) =>
      promisifyRequest(values.getAllKeys(range)),
    ) as Promise<string[]>;
  }

  async write(claimed: number, write: StoreWrite): Promise<void> {
    const deferred = this.#deferred?.standIn === claimed ? this.#deferred : undefined;
    const onlyDeletes = write.put.length === 0;
    try {
      if (deferred) await (deferred.completion ??= this.#completeClaim(deferred));
    } catch (thrown) {
      if (isQuotaError(thrown) && onlyDeletes && write.delete.every(isExpendable))
        return this.#deleteExpendable(write.delete);
      throw notStored(thrown);
    }
    const epoch = deferred?.epoch ?? claimed;
    try {
      if (this.#trialsLeft > 0 && write.put.some(([key]) => isOfCheckpoint(key)))
        await this.#tryRoomFor(epoch, write);
      await this.#writeWithFence(epoch, write);
    } catch (thrown) {
      if (!hasCode(thrown, 'QUOTA_EXCEEDED')) throw thrown;
      this.#trialsLeft = TRIALS_AFTER_REFUSAL;
      if (!onlyDeletes) throw thrown;
      await this.#deleteIfLatest(epoch, write.delete);
    }
  }

  close(): void {
    this.#connection.close();
  }

  async #addClaim(epoch: number): Promise<void> {
    await this.#inClaims(WRITE_CLAIMS, (claims) => {
      claims.delete(WRITER);
      claims.add({ token: this.#token, ends: epoch - 1 } satisfies Claim, epoch);
    });
    this.#epoch = epoch;
  }

  /** Tabs follow the engine with the highest epoch, so the stand-in lies between the last and the next. */
  async #deferClaim(epoch: number): Promise<number> {
    const standIn = epoch - 1 + Date.now() / END_OF_CLOCK;
    this.#deferred = { epoch, standIn, state: await this.#readState() };
    return standIn;
  }

  /** Nothing has shut out other engines so far. If one has written, what this one has read is stale. */
  async #completeClaim(deferred: DeferredClaim): Promise<void> {
    try {
      if (this.#epoch !== deferred.epoch) await this.#addClaim(deferred.epoch);
      if ((await this.#readState()) === deferred.state) return;
    } catch (thrown) {
      if (!isConstraintError(thrown)) {
        deferred.completion = undefined;
        throw thrown;
      }
    }
    throw superseded();
  }

  async #readState(): Promise<string> {
    return (await this.read(STATE_KEYS)).join(';');
  }

  /** Puts one large value of the same size, which leaves nothing behind if it is refused. */
  async #tryRoomFor(epoch: number, { put }: StoreWrite): Promise<void> {
    const size = put.reduce((sum, [, { length }]) => sum + length, 0);
    const trial = filler(Math.max(size, LARGEST_LOGGED_VALUE + 1));
    this.#trialsLeft -= 1;
    await this.#writeWithFence(epoch, { put: [[storeKeys.headroom, trial]], delete: [] });
    await this.#deleteExpendable([storeKeys.headroom]);
  }

  #deleteExpendable(keys: readonly string[]): Promise<void> {
    return this.#transact({ stores: [VALUES], mode: 'readwrite', commitsAtOnce: true }, (it) => {
      for (const key of keys) it.objectStore(VALUES).delete(key);
    });
  }

  /** Checks the epoch by a read in the same transaction, which costs a round trip but no room. */
  async #deleteIfLatest(epoch: number, keys: readonly string[]): Promise<void> {
    const plan: Plan = { stores: [VALUES, CLAIMS], mode: 'readwrite', commitsAtOnce: false };
    const laterClaims = await this.#transact(plan, (transaction) => {
      const counting = transaction.objectStore(CLAIMS).count(epoch + 1);
      counting.addEventListener('success', () => {
        if (counting.result > 0) return;
        for (const key of keys) transaction.objectStore(VALUES).delete(key);
      });
      return promisifyRequest(counting);
    });
    if (laterClaims > 0) throw superseded();
  }

  async #writeWithFence(epoch: number, write: StoreWrite): Promise<void> {
    // A view would be stored with all of the buffer behind it.
    const entries = write.put.map(([key, value]): [string, Uint8Array] => [
      key,
      value.length === value.buffer.byteLength ? value : value.slice(),
    ]);
    this.#commitIsSafe ??= this.#probeCommit();
    const commitsAtOnce = await this.#commitIsSafe;
    let attempts = 0;
    // idb-keyval's own stores have no durability option, and nothing else can share their transaction.
    const fenced: UseStore = (mode, callback) =>
      this.#transact({ stores: [VALUES, CLAIMS], mode, commitsAtOnce }, (transaction) => {
        attempts += 1;
        const [claims, values] = [transaction.objectStore(CLAIMS), transaction.objectStore(VALUES)];
        claims.put({ ends: epoch }, WRITER);
        for (const key of write.delete) values.delete(key);
        return callback(values);
      });
    try {
      await setMany(entries, fenced);
    } catch (thrown) {
      const cause = isConstraintError(thrown) ? superseded() : thrown;
      // An attempt whose connection was lost may have been stored, even if the later ones failed.
      const mayHaveLanded = attempts > (isRefusal(thrown) ? 1 : 0);
      throw mayHaveLanded ? inDoubt(cause) : notStored(cause);
    }
  }

  /**
   * Tests whether a failed request still aborts a transaction after `commit()`. The standard says
   * that it does, but Firefox aborts only if it is the last request that fails.
   */
  async #probeCommit(): Promise<boolean> {
    try {
      // This fails like a superseded write: on the unique index, and with more requests to come.
      const putDuplicate = (claims: IDBObjectStore): unknown =>
        [PROBE, RIVAL_PROBE, PROBE].map((key) => claims.put({ ends: -1 }, key));
      const failed = await this.#inClaims(WRITE_CLAIMS, putDuplicate).then(
        () => false,
        isConstraintError,
      );
      // A value under the key, from any tab at any time, shows that such a write can be stored.
      return (
        failed &&
        (await this.#inClaims(READ_CLAIMS, (claims) => promisifyRequest(claims.count(PROBE)))) === 0
      );
    } catch {
      return false;
    }
  }

  readonly #reading: UseStore = (mode, callback) =>
    this.#transact({ stores: [VALUES], mode, commitsAtOnce: true }, (it) =>
      callback(it.objectStore(VALUES)),
    );

  #inClaims<Value>(
    plan: Plan,
    requests: (claims: IDBObjectStore) => Value | PromiseLike<Value>,
  ): Promise<Value> {
    return this.#transact(plan, (transaction) => requests(transaction.objectStore(CLAIMS)));
  }

  #transact<Value>(
    plan: Plan,
    requests: (transaction: IDBTransaction) => Value | PromiseLike<Value>,
  ): Promise<Value> {
    return this.#connection.use((database) => transact(database, plan, requests));
  }

  /** While the connection was down the database may have been deleted, and the claim with it. */
  async #verify(database: IDBDatabase): Promise<void> {
    const epoch = this.#epoch;
    if (epoch === undefined) return;
    const claim = await transact<Claim | undefined>(database, READ_CLAIMS, (it) =>
      promisifyRequest(it.objectStore(CLAIMS).get(epoch)),
    );
    if (claim?.token !== this.#token) throw superseded();
  }
}
