import type { Key, SchemaModel, TableModel } from '../../../engine/src/internal.js';
import {
  editOf,
  editToWire,
  keyFromWire,
  type SnapshotAnswer,
  type WireEdit,
} from '../../../sync/src/internal.js';
import { badRequest } from '../requests/request-error.js';
import type { Settings } from '../requests/settings.js';
import type { Address, ScopeRows } from '../tables/scope-rows.js';
import { type Call, feedFor } from '../writing/call.js';

/** A page of a scope's records: table by table, and in each by key. */
export function snapshot({ scopes, settings, who, caller, body }: Call): Promise<string> {
  const from = body.from === undefined ? undefined : addressIn(body.from, scopes.catalogue.model);
  return scopes.read(who.scope, async ({ rows, log }) => {
    const feed = feedFor(caller, log);
    const page = await pageAfter(from, rows, settings.limits);
    return JSON.stringify({ feed, head: log.head, ...page } satisfies SnapshotAnswer);
  });
}

async function pageAfter(
  from: Address | undefined,
  rows: ScopeRows,
  { pageItems, pageBytes }: Settings['limits'],
): Promise<Pick<SnapshotAnswer, 'records' | 'next'>> {
  const records: WireEdit[] = [];
  let last: Address | undefined;
  let room = pageBytes;
  for (const table of tablesFrom(from?.table, rows.catalogue.model)) {
    const after = table === from?.table ? from.key : undefined;
    for (const row of await rows.page(table, after, pageItems - records.length + 1, room)) {
      const key = table.keyOf(row);
      const record = editToWire(editOf({ table, key, before: undefined, after: row }));
      room -= Buffer.byteLength(JSON.stringify(record));
      if (last && (room < 0 || records.length === pageItems))
        return { records, next: tokenOf(last) };
      records.push(record);
      last = { table, key };
      // JSON is longer than what PostgreSQL counts, so rows that it left out always end up here.
      if (room <= 0) return { records, next: tokenOf(last) };
    }
  }
  return { records };
}

/** By name, as two hubs of one version may declare their tables in different orders. */
function tablesFrom(first: TableModel | undefined, model: SchemaModel): TableModel[] {
  return model.storedTables
    .filter(({ name }) => !first || name >= first.name)
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

const tokenOf = ({ table, key }: Address): string =>
  Buffer.from(JSON.stringify([table.name, key])).toString('base64url');

/** A token names no scope, so a forged one can only skip records of the caller's own. */
function addressIn(token: unknown, model: SchemaModel): Address {
  try {
    const text = typeof token === 'string' ? Buffer.from(token, 'base64url').toString() : '';
    const [name, key] = JSON.parse(text) as [string, Key];
    const table = model.tables.get(name);
    if (table && !table.temp) return { table, key: keyFromWire(table, key) };
  } catch {
    // What is wrong with it is of no use to the caller.
  }
  throw badRequest('goes on from a page that the hub did not give');
}
