import type { Database } from '../../api/database.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import type { Schema } from '../../schema/schema.js';
import { type FlatTable, flatTable } from './family.js';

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
  readonly schema: Schema;
  with(options: { signal?: AbortSignal }): { begin(options: { label: string }): Promise<unknown> };
}

export function storedTable(db: AnyDatabase, name: string): FlatTable {
  const table = flatTable(db.schema, name);
  if (!table.temp) return table;
  const message = `${name} is a temp table, whose rows an import or export of its own cannot share.`;
  throw new HoldfastError('MISUSE', message, { table: name });
}

/** Runs `body` in a transaction, which is undone unless `body` commits it. */
export async function inTransaction<Result>(
  db: AnyDatabase,
  label: string,
  signal: AbortSignal | undefined,
  body: (tx: UntypedTransaction) => Promise<Result>,
): Promise<Result> {
  const tx = (await db.with({ signal }).begin({ label })) as UntypedTransaction;
  try {
    return await body(tx);
  } finally {
    await tx.rollback();
  }
}
