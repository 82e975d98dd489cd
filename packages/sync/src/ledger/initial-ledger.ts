import {
  fileIdIn,
  type SchemaModel,
  type SealedStore,
  type SqlTables,
  storeKeys,
} from '../../../engine/src/internal.js';
import type { LedgerPatch } from './ledger.js';
import { outgoingOf, placeOf } from './outgoing.js';
import { RecordSet } from './record-set.js';
import { syncKeys } from './sync-keys.js';

/**
 * The first contents of a ledger, for commit `seq`. Records from before the app had sync become
 * unsent transactions, because the first snapshot would otherwise delete them. Their files are
 * copied to `target`.
 */
export async function initialLedgerPatch(
  model: SchemaModel,
  { tables, store }: { readonly tables: SqlTables; readonly store: SealedStore },
  target: SealedStore,
  seq: number,
): Promise<LedgerPatch> {
  const { version } = model.layout;
  const records = RecordSet.of(model, (table) => tables.connection.all(tables.of(table).select));
  const uncopied = new Set(await store.keys(storeKeys.files));
  const put = Array.from(records.asTransactions(), (changes, part) => {
    const files = changes
      .flatMap(({ table, after }) => table.fileColumns.map((it) => fileIdIn(after![it.position])))
      .filter((id): id is string => id !== undefined && uncopied.delete(storeKeys.file(id)));
    const place = placeOf(seq, part);
    return outgoingOf(changes, {
      place,
      name: 'create',
      version,
      since: 0,
      time: Date.now(),
      files,
    });
  });
  for (const id of put.flatMap(({ files }) => files)) {
    const [content] = await store.read([storeKeys.file(id)]);
    await target.write({ put: [[syncKeys.file(id), content!]], delete: [] });
  }
  return { position: { version }, put };
}
