import { hasCode } from '../errors/holdfast-error.js';
import { sameStored } from '../schema/value-type.js';
import { corrupt, ENCRYPTED, isOlderFormat, seal, unseal } from './envelope.js';
import { jsonBytes, parseJsonBytes } from './json-bytes.js';
import {
  type Access,
  admit,
  createAccess,
  type Credentials,
  isKeyring,
  type Keyring,
  storageKeyOf,
} from './keyring.js';
import { inDoubt, isInDoubt, notStored, storeFailure } from './store-failures.js';
import { storeKeys } from './store-keys.js';
import type { Store, StoreWrite } from './store.js';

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
      parseJsonBytes(storeKeys.keyring, unseal(storeKeys.keyring, stored).payload, isKeyring);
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
    const previous = jsonBytes(this.#access!.keyring);
    await this.commit(
      { put: [[storeKeys.keyring, jsonBytes(keyring)]], delete: [] },
      storeKeys.keyring,
      (found) => sameStored(found, previous),
    );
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

  /** A write that decides nothing by itself, so that no caller needs to know whether a failed one landed. */
  async write(write: StoreWrite): Promise<void> {
    try {
      await this.#write(write);
    } catch (thrown) {
      throw storeFailure(isInDoubt(thrown) ? thrown.cause : thrown);
    }
  }

  /**
   * The write by which something takes effect. It resolves if that was stored, and its error says
   * truly that it was not, or that it is in doubt. After a failure, the value that it puts under
   * `witness` shows that it landed. From any other value there, `isMissed` says whether it is
   * certain that it never did: another engine may have replaced the value since.
   */
  async commit(
    write: StoreWrite,
    witness: string,
    isMissed: (found: Uint8Array | undefined) => boolean | Promise<boolean>,
  ): Promise<void> {
    try {
      await this.#write(write);
    } catch (thrown) {
      const { code, inDoubt: mayHaveLanded = code === 'STORE_FAILED' } = storeFailure(thrown);
      if (!mayHaveLanded) throw storeFailure(thrown);
      const cause = isInDoubt(thrown) ? thrown.cause : thrown;
      const landed = await this.#hasLanded(write, witness, isMissed).catch(() => undefined);
      if (!landed) throw landed === false ? notStored(cause) : inDoubt(cause);
      this.#noteStored(write);
    }
  }

  /** Nothing if the store does not show it. */
  async #hasLanded(
    ...[{ put }, witness, isMissed]: Parameters<SealedStore['commit']>
  ): Promise<boolean | undefined> {
    const found = await this.readIfThere(witness);
    if (!sameStored(found, put.find(([key]) => key === witness)![1]))
      return (await isMissed(found)) ? false : undefined;
    // Another engine may have written the same bytes by chance. An empty write shows who is the writer.
    return this.write({ put: [], delete: [] }).then(
      () => true,
      (thrown: unknown) => (hasCode(thrown, 'LEADER_LOST') ? undefined : true),
    );
  }

  async #write(write: StoreWrite): Promise<void> {
    const put = await Promise.all(
      write.put.map(async ([key, payload]) => [key, await this.#close(key, payload)] as const),
    );
    await this.#store.write(this.#epoch, { put, delete: write.delete });
    this.#noteStored(write);
  }

  #noteStored({ put }: StoreWrite): void {
    this.#hasOlderFormat &&= !put.some(([key]) => key === storeKeys.manifest);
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

/** The key is authenticated too, so a value cannot be moved to another. */
function cipherOf(key: string, iv: Uint8Array): AesGcmParams {
  return { name: 'AES-GCM', iv: iv as BufferSource, additionalData: encoder.encode(key) };
}

async function coded<Value>(access: () => Promise<Value>): Promise<Value> {
  try {
    return await access();
  } catch (cause) {
    throw storeFailure(cause);
  }
}
