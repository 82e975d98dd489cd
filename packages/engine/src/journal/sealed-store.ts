import { HoldfastError } from '../errors/holdfast-error.js';
import { messageOf } from '../errors/wording.js';
import { corrupt, seal, unseal } from './envelope.js';
import type { Store, StoreWrite } from './store.js';

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { fatal: true });

export const jsonBytes = (value: unknown): Uint8Array => encoder.encode(JSON.stringify(value));

export function parseJsonBytes(key: string, bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decoder.decode(bytes));
  } catch (cause) {
    throw corrupt(key, 'cannot be read', cause);
  }
}

/** The one door to a store. Every value is sealed on its way in and checked on its way out. */
export class SealedStore {
  readonly #store: Store;
  #epoch = 0;

  constructor(store: Store) {
    this.#store = store;
  }

  get epoch(): number {
    return this.#epoch;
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
    return keys.map((key, at) => unseal(key, values[at]).payload);
  }

  async readIfThere(key: string): Promise<Uint8Array | undefined> {
    const [value] = await coded(() => this.#store.read([key]));
    return value === undefined ? undefined : unseal(key, value).payload;
  }

  write(write: StoreWrite): Promise<void> {
    return coded(() => {
      const put = write.put.map(([key, payload]) => [key, seal(key, payload)] as const);
      return this.#store.write(this.#epoch, { put, delete: write.delete });
    });
  }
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
