import { HoldfastError } from '../../../engine/src/index.js';
import { type CommittedData, fileIdIn, storeKeys } from '../../../engine/src/internal.js';
import type { Outgoing } from '../ledger/outgoing.js';
import { syncKeys } from '../ledger/sync-keys.js';

/** The contents that have been fetched from the hub, by id. There is none for a file that it lacks. */
export type Downloads = ReadonlyMap<string, Uint8Array | undefined>;

/** Ends a replay whose calls read files that are only at the hub, so that no lock waits for the network. */
export class DownloadNeeded extends Error {
  constructor(readonly ids: readonly string[]) {
    super('A call needs a file from the hub.');
  }
}

/** The files that the calls of one replay read, make and give up. */
export class ReplayFiles {
  /** The contents that the new runs have put in records, by id. */
  readonly made = new Map<string, Uint8Array>();

  readonly #data: CommittedData;
  readonly #downloads: Downloads;
  readonly #missing = new Set<string>();
  /** The files that an earlier run would have uploaded, and that the new one does not have. */
  readonly #dropped = new Set<string>();

  constructor(data: CommittedData, downloads: Downloads) {
    this.#data = data;
    this.#downloads = downloads;
  }

  async load(id: string): Promise<Uint8Array> {
    const { journal, store } = this.#data;
    // The file may belong to a commit that is visible but not yet durable.
    await journal.durable()?.catch(() => {});
    const content =
      this.made.get(id) ??
      this.#downloads.get(id) ??
      (await store.readOptional(storeKeys.file(id))) ??
      (await store.readOptional(syncKeys.file(id)));
    if (content) return content;
    if (!this.#downloads.has(id)) this.#missing.add(id);
    throw new HoldfastError('NOT_FOUND', 'Neither this device nor the hub has the file.', { id });
  }

  /** A call may handle the error of a missing file, so this is checked after all have run. */
  checkNoneMissing(): void {
    if (this.#missing.size > 0) throw new DownloadNeeded([...this.#missing]);
  }

  noteRun(earlier: Outgoing, contents: ReadonlyMap<string, Uint8Array>): void {
    for (const [id, content] of contents) this.made.set(id, content);
    for (const id of earlier.files) if (!contents.has(id)) this.#dropped.add(id);
  }

  /** The first transaction that puts a dropped file in a record takes over its upload. */
  withDropped(transaction: Outgoing): Outgoing {
    if (this.#dropped.size === 0) return transaction;
    const taken = transaction.edits.flatMap(({ table, values }) =>
      (this.#data.model.findTable(table)?.fileColumns ?? [])
        .flatMap(({ name }) => fileIdIn(values[name] as string | null | undefined) ?? [])
        .filter((id) => this.#dropped.delete(id)),
    );
    return taken.length > 0
      ? { ...transaction, files: [...transaction.files, ...taken] }
      : transaction;
  }
}
