import { HoldfastError } from '../errors/holdfast-error.js';
import { unseal } from './envelope.js';
import type { ReadableStore } from './overlay-store.js';
import type { Store } from './store.js';

/**
 * A backup starts with this line. Each sealed value follows as two 32-bit lengths, its key and its
 * bytes.
 */
const SIGNATURE = 'Holdfast backup 1\n';
const LENGTHS_SIZE = 8;
const LONGEST_KEY = 256;

export function invalidBackup(problem: string, cause?: unknown): HoldfastError {
  return new HoldfastError('INVALID_FILE', `The backup ${problem}. Nothing was replaced.`, {
    cause,
  });
}

/** A store that only takes puts. Each becomes a Blob at once, which the browser keeps off the heap. */
export function backupWriter(): { store: Store; finish(): Blob } {
  const parts: BlobPart[] = [SIGNATURE];
  const store: Store = {
    claim: async () => 1,
    read: async (keys) => keys.map(() => undefined),
    keys: async () => [],
    async write(_, { put }) {
      for (const [key, value] of put) {
        const name = new TextEncoder().encode(key);
        const lengths = new DataView(new ArrayBuffer(LENGTHS_SIZE));
        lengths.setUint32(0, name.length, true);
        lengths.setUint32(4, value.length, true);
        parts.push(new Blob([lengths, name, value as BlobPart]));
      }
    },
  };
  return { store, finish: () => new Blob(parts, { type: 'application/octet-stream' }) };
}

/** The values of a backup, each read from the file when it is asked for. */
export async function backupReader(file: Blob): Promise<ReadableStore> {
  const opening = await file.slice(0, SIGNATURE.length).text();
  if (opening !== SIGNATURE) {
    const isNewer = /^Holdfast backup \d/.test(opening);
    throw invalidBackup(
      isNewer ? 'has a newer format than this app knows' : 'is not a file that backup() made',
    );
  }
  const values = new Map<string, Blob>();
  for (let at = SIGNATURE.length; at < file.size;) {
    const head = await file.slice(at, at + LENGTHS_SIZE + LONGEST_KEY).arrayBuffer();
    if (head.byteLength < LENGTHS_SIZE) throw invalidBackup('is cut short');
    const lengths = new DataView(head);
    const keySize = lengths.getUint32(0, true);
    const start = at + LENGTHS_SIZE + keySize;
    at = start + lengths.getUint32(4, true);
    if (keySize === 0 || keySize > LONGEST_KEY) throw invalidBackup('is damaged');
    if (at > file.size) throw invalidBackup('is cut short');
    values.set(
      new TextDecoder().decode(head.slice(LENGTHS_SIZE, LENGTHS_SIZE + keySize)),
      file.slice(start, at),
    );
  }
  const read = async (key: string): Promise<Uint8Array | undefined> => {
    const bytes = await values.get(key)?.arrayBuffer();
    return bytes && new Uint8Array(bytes);
  };
  // Every value is verified now. One with a damaged key would never be read, and its loss could go
  // unnoticed, because some values, such as unsent work, are optional.
  for (const key of values.keys()) unseal(key, await read(key));
  return {
    read: (keys) => Promise.all(keys.map(read)),
    keys: async (prefix) => [...values.keys()].filter((key) => key.startsWith(prefix)).sort(),
  };
}
