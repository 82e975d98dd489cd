import type { Entry } from '../changes/entry.js';
import { hasCode } from '../errors/holdfast-error.js';
import { keyAt, type Layout, positionsOf, type TableLayout } from '../schema/layout.js';
import type { Stored } from '../schema/value-type.js';
import { CHUNK_SIZE } from '../sqlite/chunked-file.js';
import { Connection } from '../sqlite/connection.js';
import { quote, selectAll } from '../sqlite/ddl.js';
import { createFile, isFormat1 } from '../sqlite/file-format.js';
import type { Heap } from '../sqlite/heap.js';
import { SqlTables } from '../sqlite/sql-tables.js';
import { concat } from '../store/concat.js';
import type { Credentials, UnlockedKeyring } from '../store/keyring.js';
import { overlayStore } from '../store/overlay-store.js';
import { SealedStore } from '../store/sealed-store.js';
import { storeKeys } from '../store/store-keys.js';
import type { Store } from '../store/store.js';
import { writeCheckpoint } from './checkpoint.js';
import { decodeSegment } from './entry-codec.js';
import {
  chunkKeysOf,
  headPut,
  type Manifest,
  NO_CHECKPOINT,
  readHead,
  readManifest,
} from './manifest.js';
import { Replay } from './replay.js';
import { segmentKeys } from './segments.js';
import { applyPatch, decodeChunk } from './stored-image.js';

export interface Salvaged {
  /** An intact store with the data that could be read. Files are read from the original store. */
  readonly copy: Store;
  readonly damaged: readonly string[];
  /** The original's key, with which the copy is encrypted too. */
  readonly access: UnlockedKeyring | undefined;
}

/**
 * Collects what is readable in a damaged store, without writing to it. `fallback` is the layout to
 * use if the manifest is lost.
 */
export async function salvage(
  original: Store,
  credentials: Credentials,
  heap: Heap,
  fallback: Layout,
): Promise<Salvaged> {
  const reader = new Salvager(new SealedStore(original));
  await reader.store.unlock(credentials);
  const manifest = await reader.attempt(() => readManifest(reader.store));
  const layout = manifest?.layout ?? fallback;
  const tables = new SqlTables(new Connection(heap));
  try {
    createFile(tables, layout);
    await reader.copyCheckpoint(manifest, heap, layout, tables);
    const sequences = await reader.replayJournal(manifest, layout, tables);

    const copy = overlayStore({
      read: async (keys) => (keys.every(isFile) ? original.read(keys) : keys.map(() => undefined)),
      keys: async (prefix) => (await original.keys(prefix)).filter(isFile),
    });
    const { access } = reader.store;
    const sealed = new SealedStore(copy);
    await sealed.claim();
    await sealed.use(access);
    const state = {
      seq: 0,
      layout,
      sequences,
      receipts: [],
      history: [],
      upgrades: manifest?.upgrades,
    };
    const extra = { put: [headPut(0), ...sealed.keyringPut], delete: [] };
    await writeCheckpoint(
      sealed,
      { ...NO_CHECKPOINT, id: 'salvage' },
      tables.connection.snapshot(),
      state,
      extra,
    );
    return { copy, access, damaged: [...reader.damaged] };
  } finally {
    tables.connection.close();
  }
}

const isFile = (key: string): boolean => key.startsWith(storeKeys.files);

class Salvager {
  readonly damaged = new Set<string>();

  constructor(readonly store: SealedStore) {}

  async attempt<Value>(read: () => Promise<Value>): Promise<Value | undefined> {
    try {
      return await read();
    } catch (thrown) {
      if (!hasCode(thrown, 'STORE_CORRUPT')) throw thrown;
      this.damaged.add(thrown.storeKey!);
      return undefined;
    }
  }

  async copyCheckpoint(
    manifest: Manifest | undefined,
    heap: Heap,
    layout: Layout,
    into: SqlTables,
  ): Promise<void> {
    if (!manifest) this.damaged.add(storeKeys.manifest);
    const keys = manifest
      ? chunkKeysOf(manifest)
      : newestChunks(await this.store.keys(storeKeys.chunks));
    if (keys.length === 0) return;
    const image: Uint8Array[] = [];
    for (const key of keys) {
      const read = async (): Promise<Uint8Array> =>
        decodeChunk(key, (await this.store.read([key]))[0]!);
      image.push((await this.attempt(read)) ?? new Uint8Array(CHUNK_SIZE));
    }
    if (manifest ? manifest.isPatched : (await this.store.keys(storeKeys.patch)).length > 0)
      await this.attempt(async () =>
        applyPatch(image, (await this.store.read([storeKeys.patch]))[0]!),
      );
    let from: SqlTables;
    try {
      from = new SqlTables(new Connection(heap, image));
    } catch {
      // The first chunk says where each table is, so without it no table can be read.
      for (const { name } of layout.tables) this.damaged.add(`table ${name}`);
      return;
    }
    for (const table of layout.tables) this.#copyTable(table, from, into);
    from.connection.close();
  }

  /** Applies each readable transaction that fits the data completely, and skips the others. */
  async replayJournal(
    manifest: Manifest | undefined,
    layout: Layout,
    tables: SqlTables,
  ): Promise<Record<string, number>> {
    const { connection } = tables;
    const replay = new Replay(tables, manifest ?? { layout });
    const sequences = { ...manifest?.sequences };
    let seq = manifest?.seq;
    const missing = (upTo: number): void => {
      if (seq !== undefined && upTo > seq) this.damaged.add(`commits ${seq + 1} to ${upTo}`);
    };
    for (const keys of await segmentKeys(this.store, manifest?.seq ?? 0)) {
      const read = async (): Promise<Entry[]> => [
        ...decodeSegment(keys[0]!, concat(await this.store.read(keys))),
      ];
      for (const entry of (await this.attempt(read)) ?? []) {
        missing(entry.seq - 1);
        seq = entry.seq;
        Object.assign(sequences, entry.sequences);
        connection.run('BEGIN');
        try {
          replay.apply(entry, true);
          connection.run('COMMIT');
        } catch {
          connection.run('ROLLBACK');
          this.damaged.add(`commit ${entry.seq}`);
        }
      }
    }
    missing((await this.attempt(() => readHead(this.store))) ?? 0);
    return sequences;
  }

  /** A scan ends at the first damaged page, so a damaged table is read from both ends. */
  #copyTable(layout: TableLayout, from: SqlTables, into: SqlTables): void {
    const table = { layout };
    const keyPositions = positionsOf(layout, layout.key);
    const copy = (after: Stored[]): void => {
      const key = keyAt(after, keyPositions);
      if (!into.of(table).get(key)) into.apply({ table, key, before: undefined, after });
    };
    // The list of negative zeros, which format 1 lacks, may be damaged where the rows are not.
    const selects = isFormat1(from.connection) ? [] : [from.of(table).select];
    for (const select of new Set([...selects, selectAll(layout)])) {
      for (const direction of ['ASC', 'DESC']) {
        const order = layout.key.map((name) => `${quote(name)} ${direction}`).join(', ');
        try {
          return from.connection.each(`${select} ORDER BY ${order}`, [], copy);
        } catch {
          this.damaged.add(`table ${layout.name}`);
        }
      }
    }
  }
}

/** For each position, the chunk of the latest generation. A gap gets a key that reads as missing. */
function newestChunks(keys: readonly string[]): string[] {
  const generations: (number | undefined)[] = [];
  for (const key of keys) {
    const [, generation = 0, index = 0] = key.split(':').map(Number);
    generations[index] = Math.max(generations[index] ?? 0, generation);
  }
  return Array.from(generations, (generation = 0, index) => storeKeys.chunk(generation, index));
}
