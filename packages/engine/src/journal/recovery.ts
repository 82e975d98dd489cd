import { v7 as uuid } from 'uuid';
import type { Layout } from '../schema/layout.js';
import type { Image } from '../sqlite/chunked-file.js';
import { Connection } from '../sqlite/connection.js';
import { createFile, isFormat1, RESIDUE_ANYWHERE, upgradeFile } from '../sqlite/file-format.js';
import type { Heap } from '../sqlite/heap.js';
import { SqlTables } from '../sqlite/sql-tables.js';
import { SqliteError } from '../sqlite/sqlite-error.js';
import { corrupt } from '../store/envelope.js';
import { jsonBytes } from '../store/json-bytes.js';
import type { Credentials } from '../store/keyring.js';
import type { SealedStore } from '../store/sealed-store.js';
import { storeKeys } from '../store/store-keys.js';
import type { Backlog } from './checkpoint-schedule.js';
import {
  type CheckpointState,
  chunkKeysOf,
  headPut,
  type Manifest,
  NO_CHECKPOINT,
  readHead,
  readManifest,
} from './manifest.js';
import { missingSegment, replaySegments } from './replay.js';
import { leavesResidue } from './residue.js';
import { readSegments, type Run } from './segments.js';
import { readImage } from './stored-image.js';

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
  const exists = await store.unlock(credentials);
  const beforeClaim = exists ? await readManifest(store) : undefined;
  if (beforeClaim) accept(beforeClaim.layout);
  await store.claim();

  // Another engine may have made the database in between, with a key of its own.
  if (!beforeClaim) await store.unlock(credentials);
  const found = await readManifest(store);
  const manifest = found ?? (await initialise(store, layout));
  accept(manifest.layout);
  const [image, journal, heap] = await Promise.all([
    loadImage(store, manifest),
    readJournal(store, manifest),
    loading,
  ]);

  const connection = connectTo(heap, image, manifest);
  const tables = new SqlTables(connection);
  try {
    return connection.withoutSizeLimit(() => {
      connection.run('BEGIN');
      const isOld = image.length > 0 && isFormat1(connection);
      if (image.length === 0) createFile(tables, manifest.layout);
      else upgradeFile(connection, manifest.layout);
      const replayed = replay(
        tables,
        isOld ? { ...manifest, residueSince: RESIDUE_ANYWHERE } : manifest,
        journal,
      );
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

async function loadImage(store: SealedStore, manifest: Manifest): Promise<Image> {
  const { image, patched } = await readImage(store, manifest);
  chunkKeysOf(manifest).forEach((key, index) => store.chunkKeys.set(image[index]!, key));
  for (const index of patched) store.chunkKeys.delete(image[index]!);
  return image;
}

interface StoredJournal {
  readonly head: number;
  readonly segments: readonly Run[];
}

async function readJournal(store: SealedStore, manifest: Manifest): Promise<StoredJournal> {
  const [head, segments] = await Promise.all([
    readHead(store),
    readSegments(store, manifest.seq, Infinity),
  ]);
  return { head, segments };
}

function replay(
  tables: SqlTables,
  manifest: Manifest,
  { head, segments }: StoredJournal,
): Pick<Recovered, 'state' | 'backlog'> {
  const { layout, history, upgrades } = manifest;
  const bytes = segments.reduce((sum, segment) => sum + segment.bytes, 0);
  const backlog: Backlog = { segments: segments.length, changes: 0, bytes };
  let { residueSince } = manifest;
  const { seq, sequences, receipts } = replaySegments(tables, manifest, segments, (entry) => {
    if (residueSince === undefined && leavesResidue(entry, layout)) residueSince = entry.seq;
    backlog.since ??= entry.time;
    backlog.changes += entry.changes.length;
  });
  if (seq < head) throw missingSegment(seq + 1);
  if (seq > head) throw corrupt(storeKeys.head, 'does not fit the data before it');
  return { state: { seq, layout, sequences, receipts, history, upgrades, residueSince }, backlog };
}
