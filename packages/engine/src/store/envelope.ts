import crc32 from 'crc-32';
import { HoldfastError } from '../errors/holdfast-error.js';
import { concat } from './concat.js';
import { storeKeys } from './store-keys.js';

/** The storage format, which docs/storage-format.md describes. */
const FORMAT_VERSION = 2;
/** The one flag that there is. */
export const ENCRYPTED = 1;

/** `HF`, the format version, flags, and a CRC-32. */
const HEADER_SIZE = 8;
const MAGIC = [0x48, 0x46] as const;

export function corrupt(storeKey: string, problem: string, cause?: unknown): HoldfastError {
  return new HoldfastError(
    'STORE_CORRUPT',
    `The stored value "${storeKey}" ${problem}. Nothing was overwritten. Restore a backup, or salvage what is readable.`,
    { storeKey, cause },
  );
}

/** The key is part of the checksum, so an intact value under the wrong key is caught too. */
function checksum(key: string, value: Uint8Array): number {
  const start = crc32.buf(value.subarray(0, 4), crc32.str(key));
  return crc32.buf(value.subarray(HEADER_SIZE), start);
}

/**
 * Only the manifest is sealed as format 2. A store whose checkpoint could not be upgraded yet can
 * therefore take commits and remain a valid store of format 1.
 */
const versionOf = (key: string): number => (key === storeKeys.manifest ? FORMAT_VERSION : 1);

export const isOlderFormat = (key: string, value: Uint8Array): boolean =>
  value[2]! < versionOf(key);

export function seal(key: string, parts: readonly Uint8Array[], flags = 0): Uint8Array {
  const value = concat([new Uint8Array([...MAGIC, versionOf(key), flags, 0, 0, 0, 0]), ...parts]);
  new DataView(value.buffer).setInt32(4, checksum(key, value), true);
  return value;
}

export function unseal(key: string, value: unknown): { payload: Uint8Array; flags: number } {
  if (value === undefined) throw corrupt(key, 'is missing');
  const shaped = value instanceof Uint8Array && value.length >= HEADER_SIZE;
  if (!shaped || value[0] !== MAGIC[0] || value[1] !== MAGIC[1]) {
    throw corrupt(key, 'is not in the format of Holdfast');
  }
  if (new DataView(value.buffer, value.byteOffset).getInt32(4, true) !== checksum(key, value)) {
    throw corrupt(key, 'is damaged');
  }
  // Every version keeps this header, so that a newer format is never taken for damage.
  if (value[2]! > FORMAT_VERSION) {
    throw new HoldfastError(
      'VERSION_CHANGED',
      `The database has storage format ${value[2]}, and this Holdfast knows only ${FORMAT_VERSION}. Load the current version of the app.`,
    );
  }
  return { payload: value.subarray(HEADER_SIZE), flags: value[3]! };
}
