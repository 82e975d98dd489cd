import { defineApp } from 'holdfast';
import { memoryStore, openEngine } from 'holdfast/engine';
import { syncOf, syncWith } from 'holdfast/sync';
import { schema } from './sync-schema.js';

/** A real engine that has all that the hub has now, and asks again only when told to. */
export async function openDevice(url, headers) {
  const app = defineApp({ schema, sync: syncWith({ url, interval: Infinity }) });
  const db = await openEngine(app, { store: memoryStore() });
  const sync = syncOf(db);
  await sync.setHeaders(headers);
  await sync.now();
  return { db, sync };
}
