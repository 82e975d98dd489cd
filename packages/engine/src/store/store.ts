import { HoldfastError } from '../errors/holdfast-error.js';

/** Deletes, then puts, that take effect together or not at all. */
export interface StoreWrite {
  readonly put: readonly (readonly [key: string, value: Uint8Array])[];
  readonly delete: readonly string[];
}

/** Where a database is durable: bytes by key, with one writer at a time. */
export interface Store {
  /** Makes the caller the only writer. The result is higher than that of any earlier claim. */
  claim(): Promise<number>;
  /** The values in the order of `keys`, as of one moment; `undefined` where there is none. They are the caller's to change. */
  read(keys: readonly string[]): Promise<(Uint8Array | undefined)[]>;
  /** The keys that begin with `prefix`, in order. */
  keys(prefix: string): Promise<string[]>;
  /**
   * Resolves once the write would survive a crash. Rejects with `LEADER_LOST`, and changes nothing,
   * unless `epoch` is the result of the latest claim. A `QuotaExceededError` also means that nothing
   * changed. After any other failure, the engine reads the store to find out.
   */
  write(epoch: number, write: StoreWrite): Promise<void>;
}

export function superseded(): HoldfastError {
  return new HoldfastError(
    'LEADER_LOST',
    'Another engine has opened this database since, so this one may no longer write. Open it again.',
  );
}
