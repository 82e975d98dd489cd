import type { Database } from '../../../engine/src/index.js';
import { throwIfStopped } from '../options/stop-signal.js';

export type Fields = Record<string, unknown>;

/** The calls that imports and exports make, for a table that is known only at run time. */
export interface UntypedTransaction extends Pick<Database, 'query'> {
  list(table: string, query: object): Promise<Fields[]>;
  count(table: string, query: object): Promise<number>;
  createMany(table: string, rows: readonly Fields[]): Promise<number>;
  update(table: string, id: unknown, patch: Fields): Promise<unknown>;
  lockTable(table: string, mode: 'share'): Promise<void>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** What every `Database` has, whatever its app. */
export interface AnyDatabase {
  with(options: { signal?: AbortSignal }): { begin(options: { label: string }): Promise<unknown> };
}

/** Runs `body` in a transaction, and commits it only if `keep` is true and nothing fails. */
export async function inTransaction<Result>(
  db: AnyDatabase,
  { label, signal, keep }: { label: string; signal: AbortSignal | undefined; keep: boolean },
  body: (tx: UntypedTransaction) => Promise<Result>,
): Promise<Result> {
  const tx = (await db.with({ signal }).begin({ label })) as UntypedTransaction;
  try {
    const result = await body(tx);
    throwIfStopped(signal);
    if (keep) await tx.commit();
    return result;
  } finally {
    await tx.rollback();
  }
}
