import { HoldfastError } from '../errors/holdfast-error.js';
import { messageOf } from '../errors/wording.js';
import { corrupt, ENCRYPTED, isOlderFormat, seal, unseal } from './envelope.js';
import { jsonBytes, parseJsonBytes } from './json-bytes.js';
import {
  type Access,
  admit,
  createAccess,
  type Credentials,
  type Keyring,
  storageKeyOf,
} from './keyring.js';
import { storeKeys } from './store-keys.js';
import type { Store, StoreWrite } from './store.js';
import { forms } from './stored-form.js';

const IV_SIZE = 12;
const encoder = new TextEncoder();

/** The one door to a store. Every value is sealed on its way in and checked on its way out. */
export class SealedStore {
  /** The key under which each chunk in memory is stored, so that a checkpoint can leave it. */
  readonly chunkKeys = new WeakMap<Uint8Array, string>();
  readonly #store: Store;
  #epoch = 0;
  #hasOlderFormat = false;
  #access: Access | undefined;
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
  get access(): Access | undefined {
    return this.#access;
  }

  /** Finds out whether the store is encrypted, and checks the credentials. It only reads. */
  async unlock(credentials: Credentials): Promise<void> {
    const keys = [storeKeys.keyring, storeKeys.manifest, storeKeys.head];
    const [stored, manifest, head = manifest] = await coded(() => this.#store.read(keys));
    const { secret } = credentials;
    this.#hasOlderFormat = manifest !== undefined && isOlderFormat(storeKeys.manifest, manifest);
    if (stored === undefined && head === undefined) {
      return this.use(
        this.#access ?? (secret === undefined ? undefined : await createAccess(secret)),
      );
    }
    if (stored === undefined && head?.[3] === ENCRYPTED)
      throw corrupt(storeKeys.keyring, 'is missing');
    const keyring =
      stored &&
      parseJsonBytes(storeKeys.keyring, unseal(storeKeys.keyring, stored).payload, forms.keyring);
    await this.use(
      await admit(keyring as Keyring | undefined, {
        secret,
        access: this.#access ?? credentials.access,
      }),
    );
  }

  /** Encrypts with this key from now on. `keyringPut` then has to be part of the first write. */
  async use(access: Access | undefined): Promise<void> {
    this.#key = access && (await storageKeyOf(access));
    this.#access = access;
  }

  get keyringPut(): StoreWrite['put'] {
    return this.#access ? [[storeKeys.keyring, jsonBytes(this.#access.keyring)]] : [];
  }

  async replaceKeyring(keyring: Keyring): Promise<void> {
    await this.write({ put: [[storeKeys.keyring, jsonBytes(keyring)]], delete: [] });
    this.#access = { keyring, key: this.#access!.key };
  }

  async claim(): Promise<void> {
    this.#epoch = await coded(() => this.#store.claim());
  }

  keys(prefix: string): Promise<string[]> {
    return coded(() => this.#store.keys(prefix));
  }

  /** Values that must be there. */
  async read(keys: readonly string[]): Promise<Uint8Array[]> {
    const values = await coded(() => this.#store.read(keys));
    return Promise.all(keys.map((key, at) => this.#open(key, values[at])));
  }

  async readIfThere(key: string): Promise<Uint8Array | undefined> {
    const [value] = await coded(() => this.#store.read([key]));
    return value === undefined ? undefined : this.#open(key, value);
  }

  write(write: StoreWrite): Promise<void> {
    return coded(async () => {
      const put = await Promise.all(
        write.put.map(async ([key, payload]) => [key, await this.#close(key, payload)] as const),
      );
      await this.#store.write(this.#epoch, { put, delete: write.delete });
      this.#hasOlderFormat &&= !put.some(([key]) => key === storeKeys.manifest);
    });
  }

  async #close(key: string, payload: Uint8Array): Promise<Uint8Array> {
    if (!this.#key || key === storeKeys.keyring) return seal(key, [payload]);
    const iv = crypto.getRandomValues(new Uint8Array(IV_SIZE));
    const encrypted = await crypto.subtle.encrypt(
      cipherOf(key, iv),
      this.#key,
      payload as BufferSource,
    );
    return seal(key, [iv, new Uint8Array(encrypted)], ENCRYPTED);
  }

  async #open(key: string, value: unknown): Promise<Uint8Array> {
    const { payload, flags } = unseal(key, value);
    if (flags !== (this.#key ? ENCRYPTED : 0))
      throw corrupt(key, 'is not encrypted as the rest is');
    if (!this.#key) return payload;
    try {
      const cipher = cipherOf(key, payload.subarray(0, IV_SIZE));
      return new Uint8Array(
        await crypto.subtle.decrypt(cipher, this.#key, payload.subarray(IV_SIZE) as BufferSource),
      );
    } catch (cause) {
      throw corrupt(key, 'has been altered', cause);
    }
  }
}

/** The key is authenticated too, so a value cannot be moved to another. */
function cipherOf(key: string, iv: Uint8Array): AesGcmParams {
  return { name: 'AES-GCM', iv: iv as BufferSource, additionalData: encoder.encode(key) };
}

async function coded<Value>(access: () => Promise<Value>): Promise<Value> {
  try {
    return await access();
  } catch (cause) {
    if (cause instanceof HoldfastError) throw cause;
    if ((cause as Error | undefined)?.name === 'QuotaExceededError') {
      throw new HoldfastError(
        'QUOTA_EXCEEDED',
        'The device has no room for this write, so it was not stored. Free some space and try again.',
        { cause },
      );
    }
    throw new HoldfastError('STORE_FAILED', `The store failed: ${messageOf(cause)}`, { cause });
  }
}
