import { hasCode } from '../errors/holdfast-error.js';
import { type Image, sizeOf } from '../sqlite/chunked-file.js';
import { Connection } from '../sqlite/connection.js';
import { createFile, upgradeFile } from '../sqlite/file-format.js';
import type { Heap } from '../sqlite/heap.js';
import { SqlTables } from '../sqlite/sql-tables.js';
import { withHeadroom } from '../store/reserve.js';
import type { SealedStore } from '../store/sealed-store.js';
import { storeKeys } from '../store/store-keys.js';
import type { StoreWrite } from '../store/store.js';
import { nextGeneration, switchManifest } from './checkpoint.js';
import { type Manifest, readManifest } from './manifest.js';
import { encodeChunk, patchOf, readImage } from './stored-image.js';

/**
 * Changes the stored checkpoint in small steps, for a disk that has no room for a second copy of
 * each chunk that has changed. It works on a copy of the stored file, never on the open database.
 *
 * One write makes a step take effect: it has the manifest and a patch, which holds only the bytes
 * that change. The chunks are then overwritten one by one, and the patch is deleted. Until then an
 * open applies the patch, which gives the same result on an old chunk and on a new one.
 */
export class InPlaceCheckpoint {
  #manifest: Manifest;
  #image: Image;

  static async load(store: SealedStore, heap: Heap): Promise<InPlaceCheckpoint> {
    const manifest = (await readManifest(store))!;
    const { image, patched } = await readImage(store, manifest);
    const checkpoint = new InPlaceCheckpoint(store, heap, manifest, image);
    if (manifest.isPatched) await checkpoint.#overwrite(patched);
    return checkpoint;
  }

  private constructor(
    readonly store: SealedStore,
    readonly heap: Heap,
    manifest: Manifest,
    image: Image,
  ) {
    this.#manifest = manifest;
    this.#image = image;
  }

  get manifest(): Manifest {
    return this.#manifest;
  }

  /** The file as it would be after `change`, which runs in a transaction. Nothing is stored. */
  imageAfter(change: (tables: SqlTables) => void): Image {
    const connection = new Connection(this.heap, this.#image);
    const tables = new SqlTables(connection);
    try {
      connection.withoutSizeLimit(() => {
        connection.run('BEGIN');
        if (this.#image.length === 0) createFile(tables, this.#manifest.layout);
        else upgradeFile(connection, this.#manifest.layout);
        change(tables);
        connection.run('COMMIT');
      });
      return connection.snapshot();
    } finally {
      connection.close();
    }
  }

  /** How many more bytes the store would hold with this image. */
  growthBy(image: Image): number {
    const sizeAt = (chunks: Image, index: number): number =>
      chunks[index] ? encodeChunk(chunks[index]).length : 0;
    return this.#changedIn(image).reduce(
      (growth, index) => growth + sizeAt(image, index) - sizeAt(this.#image, index),
      0,
    );
  }

  /** Stores changes to the manifest alone. */
  async update(changes: Partial<Manifest>, along?: StoreWrite): Promise<void> {
    const generation = await nextGeneration(this.store, this.#manifest);
    const manifest = { ...this.#manifest, ...changes, generation };
    await switchManifest(this.store, manifest, along);
    this.#manifest = manifest;
  }

  /** Stores an image, and returns true. If there is no room for it, it changes nothing. */
  async tryStep(
    image: Image,
    changes: Partial<Manifest> = {},
    along: StoreWrite = { put: [], delete: [] },
  ): Promise<boolean> {
    const generation = await nextGeneration(this.store, this.#manifest);
    const changed = this.#changedIn(image);
    const keepsLength = (index: number): boolean =>
      image[index]!.length === this.#image[index]?.length;
    const patched = changed.filter(keepsLength);
    const put = [
      [storeKeys.patch, patchOf(this.#image, image, patched)] as const,
      ...changed
        .filter((index) => !keepsLength(index))
        .map((index) => [storeKeys.chunk(generation, index), encodeChunk(image[index]!)] as const),
      ...along.put,
    ];
    const chunks = image.map((_, index) =>
      keepsLength(index) ? this.#manifest.chunks[index]! : generation,
    );
    const step = { ...changes, size: sizeOf(image), chunks, isPatched: true };
    try {
      await withHeadroom(this.store, (filler) =>
        this.update(step, { put: [...put, ...filler], delete: along.delete }),
      );
    } catch (thrown) {
      if (hasCode(thrown, 'QUOTA_EXCEEDED')) return false;
      // The step may be stored all the same.
      this.store.forgetChunks();
      throw thrown;
    }
    this.#image = image;
    await this.#overwrite(patched);
    return true;
  }

  #changedIn(image: Image): number[] {
    return image.flatMap((chunk, index) => (chunk === this.#image[index] ? [] : index));
  }

  async #overwrite(indexes: readonly number[]): Promise<void> {
    this.store.forgetChunks();
    for (const index of indexes) {
      const key = storeKeys.chunk(this.#manifest.chunks[index]!, index);
      await this.store.write({ put: [[key, encodeChunk(this.#image[index]!)]], delete: [] });
    }
    await this.update({ isPatched: undefined });
  }
}

/**
 * Passes all items to `attempt`, in order, in batches as large as it takes. It gives up when a
 * single item is refused, and returns the items that are left.
 */
export async function inBatches<Item>(
  items: readonly Item[],
  attempt: (batch: readonly Item[]) => Promise<boolean>,
): Promise<readonly Item[]> {
  let done = 0;
  for (let size = items.length; done < items.length && size > 0;) {
    const batch = items.slice(done, done + size);
    if (await attempt(batch)) {
      done += batch.length;
      size += Math.ceil(size / 4);
    } else {
      size = Math.floor(batch.length / 2);
    }
  }
  return items.slice(done);
}
