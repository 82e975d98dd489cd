import type { Key, SchemaModel, TableModel } from '../../../engine/src/internal.js';
import {
  editOf,
  editToWire,
  keyFromWire,
  type SnapshotAnswer,
  type WireEdit,
} from '../../../sync/src/internal.js';
import type { Settings } from '../api/settings.js';
import { badRequest } from '../requests/request-error.js';
import type { RecordKey, ScopeRows } from '../tables/scope-rows.js';
import { checkedFeed, type SyncRequest } from './sync-request.js';

/** A page of a scope's records: table by table, and in each by key. */
export function snapshot({ scopes, settings, who, envelope, body }: SyncRequest): Promise<string> {
  const from = body.from === undefined ? undefined : parseToken(body.from, scopes.catalogue.model);
  return scopes.read(who.scope, async ({ rows, log }) => {
    const feed = checkedFeed(envelope, log);
    const page = await pageAfter(from, rows, settings.limits);
    return JSON.stringify({ feed, head: log.head, ...page } satisfies SnapshotAnswer);
  });
}

async function pageAfter(
  from: RecordKey | undefined,
  rows: ScopeRows,
  { pageItems, pageBytes }: Settings['limits'],
): Promise<Pick<SnapshotAnswer, 'records' | 'next'>> {
  const records: WireEdit[] = [];
  let last: RecordKey | undefined;
  let bytesLeft = pageBytes;
  for (const table of tablesFrom(from?.table, rows.catalogue.model)) {
    const after = table === from?.table ? from.key : undefined;
    for (const row of await rows.page(table, after, pageItems - records.length + 1, bytesLeft)) {
      const key = table.keyOf(row);
      const record = editToWire(editOf({ table, key, before: undefined, after: row }));
      bytesLeft -= Buffer.byteLength(JSON.stringify(record));
      if (last && (bytesLeft < 0 || records.length === pageItems))
        return { records, next: tokenOf(last) };
      records.push(record);
      last = { table, key };
      // A row is longer in JSON than PostgreSQL counts it. So if PostgreSQL cut the page short,
      // this returns before the next table is read.
      if (bytesLeft <= 0) return { records, next: tokenOf(last) };
    }
  }
  return { records };
}

/**
 * Sorts the tables by name, because two hubs of one version may declare them in different orders.
 */
function tablesFrom(first: TableModel | undefined, model: SchemaModel): TableModel[] {
  return model.storedTables
    .filter(({ name }) => !first || name >= first.name)
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

const tokenOf = ({ table, key }: RecordKey): string =>
  Buffer.from(JSON.stringify([table.name, key])).toString('base64url');

/** A token names no scope, so a forged one can only skip records of the caller's own. */
function parseToken(token: unknown, model: SchemaModel): RecordKey {
  try {
    const text = typeof token === 'string' ? Buffer.from(token, 'base64url').toString() : '';
    const [name, key] = JSON.parse(text) as [string, Key];
    const table = model.tables.get(name);
    if (table && !table.temp) return { table, key: keyFromWire(table, key) };
  } catch {
    // The caller cannot act on the details, so every bad token gets the error below.
  }
  throw badRequest('goes on from a page that the hub did not give');
}
