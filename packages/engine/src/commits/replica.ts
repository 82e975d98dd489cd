import type { CallLog } from '../changes/call-log.js';
import type { Change } from '../changes/change.js';
import type { Entry } from '../changes/entry.js';
import type { Identity, Operation } from '../protocol/messages.js';
import type { Key } from '../schema/layout.js';
import type { TableModel } from '../schema/table-model.js';
import type { Stored, StoredRow } from '../schema/value-type.js';
import type { SealedStore } from '../store/sealed-store.js';
import type { StoreWrite } from '../store/store.js';
import type { Opened } from './opened.js';

/** The rows as one context sees them. */
export interface RowSource {
  row(table: TableModel, key: Key): StoredRow | undefined;
  rows(table: TableModel, clauses: string, values: readonly Stored[]): StoredRow[];
}

/** All that the engine knows of sync. `holdfast/sync` has the rest, so other apps load none of it. */
export interface Replica {
  /** A log for a request that may have to be run again, or nothing if it needs none. */
  logFor(operation: Operation, identity: Identity, rows: RowSource): CallLog | undefined;
  /** A commit has been made in memory. Returns what has to be stored in the same write. */
  record(
    by: object,
    entry: Entry,
    changes: readonly Change[],
    files: ReadonlyMap<string, Uint8Array> | undefined,
  ): StoreWrite;
  /** The content of a file that is not in the store. */
  fetchFile(id: string): Promise<Uint8Array>;
  /** Captures the sync state as it is now. The returned function writes that state to a backup. */
  backUp(): (target: SealedStore) => Promise<void>;
  /** What to store with a backup that is restored as commit `seq`, and what to do once that is stored. */
  restore(
    backup: Pick<Opened, 'store' | 'tables' | 'state'>,
    seq: number,
  ): Promise<StoreWrite & { done(): void }>;
  /** Reads a report for a page. `outdated` is called once, after the report's next change. */
  read(report: string, outdated: () => void): unknown;
  /** Carries out a page's call. `again` means that an earlier leader may have done so already. */
  serve(action: string, args: unknown[], again: boolean): Promise<unknown>;
  close(): Promise<void>;
}
