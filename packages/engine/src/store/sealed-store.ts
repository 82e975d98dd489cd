import { hasCode } from '../errors/holdfast-error.js';
import { sameStored } from '../schema/value-type.js';
import { corrupt, ENCRYPTED, isOlderFormat, seal, unseal } from './envelope.js';
import { jsonBytes, parseJsonBytes } from './json-bytes.js';
import {
  createAccess,
  type Credentials,
  isKeyring,
  type Keyring,
  storageKeyOf,
  type UnlockedKeyring,
  unlockKeyring,
} from './keyring.js';
import { inDoubt, isInDoubt, notStored, storeFailure } from './store-failures.js';
import { storeKeys } from './store-keys.js';
import type { Store, StoreWrite } from './store.js';

const IV_SIZE = 12;
const encoder = new TextEncoder();

type NotStoredTest = (found: Uint8Array | undefined) => boolean | Promise<boolean>;

/**
 * All access to a store goes through this class. It seals each value that is written, by adding a
 * checksum and encrypting it if there is a key, and it verifies each value that is read.
 */
export class SealedStore {
  /** The store key of each chunk in memory, so that a checkpoint can skip the unchanged ones. */
  chunkKeys = new WeakMap<Uint8Array, string>();
  readonly #store: Store;
  #epoch = 0;
  #hasOlderFormat = false;
  #access: UnlockedKeyring | undefined;
  #key: CryptoKey | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  get epoch(): number {
    return this.#epoch;
  }

  /** Whether the manifest is still one that an earlier release wrote. */
  get hasOlderFormat(): boolean {
    return this.#hasOlderFormat;
  }

  /** Absent unless the store is encrypted. */
  get access(): UnlockedKeyring | undefined {
    return this.#access;
  }

  /**
   * Finds out whether the store is encrypted, and checks the credentials. It only reads. Resolves to
   * whether the store holds a database.
   */
  async unlock(credentials: Credentials): Promise<boolean> {
    const keys = [storeKeys.keyring, storeKeys.manifest, storeKeys.head];
    const [stored, manifest, storedHead] = await withStoreErrors(() => this.#store.read(keys));
    const head = storedHead === undefined ? manifest : storedHead;
    const { secret } = credentials;
    this.#hasOlderFormat = manifest !== undefined && isOlderFormat(storeKeys.manifest, manifest);
    if (stored === undefined && head === undefined) {
      await this.use(
        this.#access ?? (secret === undefined ? undefined : await createAccess(secret)),
      );
      return false;
    }
    if (stored === undefined && head?.[3] === ENCRYPTED)
      throw corrupt(storeKeys.keyring, 'is missing');
    const keyring =
      stored &&
      parseJsonBytes(storeKeys.keyring, unseal(storeKeys.keyring, stored).payload, isKeyring);
    await this.use(
      await unlockKeyring(keyring as Keyring | undefined, {
        secret,
        access: this.#access ?? credentials.access,
      }),
    );
    return true;
  }

  /** Encrypts with this key from now on. `keyringPut` then has to be part of the first write. */
  async use(access: UnlockedKeyring | undefined): Promise<void> {
    this.#key = access && (await storageKeyOf(access));
    this.#access = access;
  }

  get keyringPut(): StoreWrite['put'] {
    return this.#access ? [[storeKeys.keyring, jsonBytes(this.#access.keyring)]] : [];
  }

  async replaceKeyring(keyring: Keyring): Promise<void> {
    const previous = jsonBytes(this.#access!.keyring);
    await this.commit(
      { put: [[storeKeys.keyring, jsonBytes(keyring)]], delete: [] },
      storeKeys.keyring,
      (found) => sameStored(found, previous),
    );
    this.#access = { keyring, key: this.#access!.key };
  }

  /** Called when stored chunks change under their keys, and so no longer match those in memory. */
  forgetChunks(): void {
    this.chunkKeys = new WeakMap();
  }

  async claim(): Promise<void> {
    this.#epoch = await withStoreErrors(() => this.#store.claim());
  }

  /**
   * Throws the error to report for a failed open. A sound store looks damaged to an engine that reads
   * it while a later one writes, and an empty write finds out whether there is a later one.
   */
  async failToOpen(thrown: unknown): Promise<never> {
    if (hasCode(thrown, 'STORE_CORRUPT') && this.#epoch !== 0) {
      await this.write({ put: [], delete: [] }).catch((failure: unknown) => {
        if (hasCode(failure, 'LEADER_LOST') || hasCode(failure, 'STORE_FAILED')) throw failure;
      });
    }
    throw thrown;
  }

  keys(prefix: string): Promise<string[]> {
    return withStoreErrors(() => this.#store.keys(prefix));
  }

  /** Reads values that must exist. A missing one is `STORE_CORRUPT`. */
  async read(keys: readonly string[]): Promise<Uint8Array[]> {
    const values = await withStoreErrors(() => this.#store.read(keys));
    return Promise.all(keys.map((key, at) => this.#unseal(key, values[at])));
  }

  async readOptional(key: string): Promise<Uint8Array | undefined> {
    const [value] = await withStoreErrors(() => this.#store.read([key]));
    return value === undefined ? undefined : this.#unseal(key, value);
  }

  /**
   * For a write that has no effect by itself, such as the chunks of an unfinished checkpoint. After
   * a failure it does not find out whether the write was stored.
   */
  async write(write: StoreWrite): Promise<void> {
    try {
      await this.#write(write);
    } catch (thrown) {
      throw storeFailure(isInDoubt(thrown) ? thrown.cause : thrown);
    }
  }

  /**
   * For the write that makes a commit, a checkpoint or the like take effect. It resolves if the
   * write was stored. Otherwise its error says either that it was not stored or that it is in
   * doubt.
   *
   * After a failure, it reads `proofKey`. If that has the value that this write put there, the
   * write was stored. Any other value proves nothing, because another engine may have replaced it
   * since, so `wasNotStored` is asked whether the write certainly failed.
   */
  async commit(write: StoreWrite, proofKey: string, wasNotStored: NotStoredTest): Promise<void> {
    try {
      await this.#write(write);
    } catch (thrown) {
      const failure = storeFailure(thrown);
      const mayBeStored = failure.inDoubt ?? failure.code === 'STORE_FAILED';
      if (!mayBeStored) throw failure;
      const cause = isInDoubt(thrown) ? thrown.cause : thrown;
      const stored = await this.#wasStored(write, proofKey, wasNotStored).catch(() => undefined);
      if (!stored) throw stored === false ? notStored(cause) : inDoubt(cause);
      this.#noteStored(write);
    }
  }

  /** Resolves to `undefined` if the store does not show whether the write was stored. */
  async #wasStored(
    { put }: StoreWrite,
    proofKey: string,
    wasNotStored: NotStoredTest,
  ): Promise<boolean | undefined> {
    const found = await this.readOptional(proofKey);
    if (!sameStored(found, put.find(([key]) => key === proofKey)![1]))
      return (await wasNotStored(found)) ? false : undefined;
    // Another engine may have written the same bytes by chance. An empty write fails with
    // `LEADER_LOST` if another engine has claimed the store.
    return this.write({ put: [], delete: [] }).then(
      () => true,
      (thrown: unknown) => (hasCode(thrown, 'LEADER_LOST') ? undefined : true),
    );
  }

  async #write(write: StoreWrite): Promise<void> {
    const put = await Promise.all(
      write.put.map(async ([key, payload]) => [key, await this.#seal(key, payload)] as const),
    );
    await this.#store.write(this.#epoch, { put, delete: write.delete });
    this.#noteStored(write);
  }

  #noteStored({ put }: StoreWrite): void {
    if (put.some(([key]) => key === storeKeys.manifest)) this.#hasOlderFormat = false;
  }

  async #seal(key: string, payload: Uint8Array): Promise<Uint8Array> {
    if (!this.#key || key === storeKeys.keyring) return seal(key, [payload]);
    const iv = crypto.getRandomValues(new Uint8Array(IV_SIZE));
    const encrypted = await crypto.subtle.encrypt(
      cipherOf(key, iv),
      this.#key,
      payload as BufferSource,
    );
    return seal(key, [iv, new Uint8Array(encrypted)], ENCRYPTED);
  }

  async #unseal(key: string, value: unknown): Promise<Uint8Array> {
    const { payload, flags } = unseal(key, value);
    const isEncrypted = this.#key !== undefined && key !== storeKeys.keyring;
    if (flags !== (isEncrypted ? ENCRYPTED : 0))
      throw corrupt(key, 'is not encrypted as the rest is');
    if (!isEncrypted) return payload;
    try {
      const cipher = cipherOf(key, payload.subarray(0, IV_SIZE));
      return new Uint8Array(
        await crypto.subtle.decrypt(cipher, this.#key!, payload.subarray(IV_SIZE) as BufferSource),
      );
    } catch (cause) {
      throw corrupt(key, 'has been altered', cause);
    }
  }
}

/** The store key is authenticated too, so a value cannot be moved to another key. */
function cipherOf(key: string, iv: Uint8Array): AesGcmParams {
  return { name: 'AES-GCM', iv: iv as BufferSource, additionalData: encoder.encode(key) };
}

async function withStoreErrors<Value>(access: () => Promise<Value>): Promise<Value> {
  try {
    return await access();
  } catch (cause) {
    throw storeFailure(cause);
  }
}
