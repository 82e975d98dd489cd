import { v7 as uuid } from 'uuid';
import type { Receipt } from '../changes/entry.js';
import type { HoldfastError } from '../errors/holdfast-error.js';
import type { Layout } from '../schema/layout.js';
import { type Image, sizeOf } from '../sqlite/chunked-file.js';
import { Connection } from '../sqlite/connection.js';
import { createFile, upgradeFile } from '../sqlite/file-format.js';
import type { Heap } from '../sqlite/heap.js';
import { SqlTables } from '../sqlite/sql-tables.js';
import { SqliteError } from '../sqlite/sqlite-error.js';
import { corrupt } from '../store/envelope.js';
import { jsonBytes } from '../store/json-bytes.js';
import type { Credentials } from '../store/keyring.js';
import type { SealedStore } from '../store/sealed-store.js';
import { firstSeqOf, storeKeys } from '../store/store-keys.js';
import { type Backlog, emptyBacklog } from './checkpointer.js';
import { decodeSegment } from './entry-codec.js';
import {
  type CheckpointState,
  chunkKeysOf,
  headPut,
  type Manifest,
  NO_CHECKPOINT,
  readHead,
  readManifest,
} from './manifest.js';
import { Replay } from './replay.js';

const CHUNKS_PER_READ = 8;

export interface Recovered {
  /** The store was empty. */
  readonly isNew: boolean;
  readonly tables: SqlTables;
  readonly manifest: Manifest;
  /** As of the last commit in the journal. */
  readonly state: CheckpointState;
  readonly backlog: Backlog;
}

/**
 * Claims a store and brings its database into memory: the checkpoint, then the journal after it.
 * `accept` sees the stored layout first, and may refuse it before the present writer is displaced.
 */
export async function recover(
  store: SealedStore,
  loading: Promise<Heap>,
  layout: Layout,
  credentials: Credentials,
  accept: (stored: Layout) => void,
): Promise<Recovered> {
  await store.unlock(credentials);
  const beforeClaim = await readManifest(store);
  if (beforeClaim) accept(beforeClaim.layout);
  await store.claim();

  // Another engine may have made the database in between, with a key of its own.
  if (!beforeClaim) await store.unlock(credentials);
  const found = await readManifest(store);
  const manifest = found ?? (await initialise(store, layout));
  accept(manifest.layout);
  const [image, journal, heap] = await Promise.all([
    readImage(store, manifest),
    readJournal(store, manifest),
    loading,
  ]);

  const connection = connectTo(heap, image, manifest);
  const tables = new SqlTables(connection);
  try {
    return connection.withoutSizeLimit(() => {
      connection.run('BEGIN');
      if (image.length === 0) createFile(tables, manifest.layout);
      else upgradeFile(connection, manifest.layout);
      const replayed = replay(tables, manifest, journal);
      connection.run('COMMIT');
      return { isNew: !found, tables, manifest, ...replayed };
    });
  } catch (thrown) {
    connection.close();
    throw thrown;
  }
}

function connectTo(heap: Heap, image: Image, manifest: Manifest): Connection {
  try {
    return new Connection(heap, image);
  } catch (thrown) {
    if (!(thrown instanceof SqliteError)) throw thrown;
    throw corrupt(chunkKeysOf(manifest)[0]!, 'cannot be read', thrown);
  }
}

async function initialise(store: SealedStore, layout: Layout): Promise<Manifest> {
  if ((await store.keys('')).length > 0) throw corrupt(storeKeys.manifest, 'is missing');
  const state = { seq: 0, layout, sequences: {}, receipts: [], history: [] };
  const manifest: Manifest = { id: uuid(), ...state, ...NO_CHECKPOINT };
  await store.commit(
    {
      put: [[storeKeys.manifest, jsonBytes(manifest)], headPut(0), ...store.keyringPut],
      delete: [],
    },
    storeKeys.manifest,
    (found) => found === undefined,
  );
  return manifest;
}

async function readImage(store: SealedStore, manifest: Manifest): Promise<Image> {
  const keys = chunkKeysOf(manifest);
  // The chunks are read in batches, so that one batch is verified while the next is read.
  const parts: Promise<Uint8Array[]>[] = [];
  for (let at = 0; at < keys.length; at += CHUNKS_PER_READ)
    parts.push(store.read(keys.slice(at, at + CHUNKS_PER_READ)));
  const image = (await Promise.all(parts)).flat();
  if (sizeOf(image) !== manifest.size) throw corrupt(storeKeys.manifest, 'does not fit its chunks');
  image.forEach((chunk, index) => store.chunkKeys.set(chunk, keys[index]!));
  return image;
}

interface StoredJournal {
  readonly head: number;
  readonly segments: readonly (readonly [key: string, bytes: Uint8Array])[];
}

async function readJournal(store: SealedStore, manifest: Manifest): Promise<StoredJournal> {
  const keys = (await store.keys(storeKeys.segments)).filter(
    (key) => firstSeqOf(key) > manifest.seq,
  );
  const [head, segments] = await Promise.all([readHead(store), store.read(keys)]);
  return { head, segments: segments.map((bytes, at) => [keys[at]!, bytes]) };
}

function replay(
  tables: SqlTables,
  manifest: Manifest,
  { head, segments }: StoredJournal,
): Pick<Recovered, 'state' | 'backlog'> {
  const { layout, history, upgrades } = manifest;
  const replayer = new Replay(tables, layout);
  const backlog = emptyBacklog();
  const sequences = { ...manifest.sequences };
  const receipts: Receipt[] = [...manifest.receipts];
  let { seq } = manifest;
  const missing = (): HoldfastError => corrupt(storeKeys.segment(seq + 1), 'is missing');

  for (const [key, bytes] of segments) {
    for (const entry of decodeSegment(key, bytes)) {
      if (entry.seq !== seq + 1) throw missing();
      try {
        replayer.apply(entry);
      } catch (cause) {
        throw corrupt(key, 'does not fit the data before it', cause);
      }
      seq = entry.seq;
      Object.assign(sequences, entry.sequences);
      if (entry.receipt) receipts.push(entry.receipt);
      backlog.changes += entry.changes.length;
    }
    backlog.segments += 1;
    backlog.bytes += bytes.length;
  }
  if (seq < head) throw missing();
  if (seq > head) throw corrupt(storeKeys.head, 'does not fit the data before it');
  return { state: { seq, layout, sequences, receipts, history, upgrades }, backlog };
}
