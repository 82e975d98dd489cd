import { sql } from 'holdfast';
import { connect } from 'holdfast/client';
import { type app, schema } from '../program/app.js';
import * as story from '../program/story.js';

const open = (passphrase?: string) =>
  connect<typeof app>({
    name: 'field',
    schema,
    worker: () => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' }),
    passphrase,
  });

const resultOf = <Value>(request: IDBRequest<Value>) =>
  new Promise<Value>((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function storedKeys() {
  const database = await resultOf(indexedDB.open('holdfast:field'));
  const keys = await resultOf(database.transaction('values').objectStore('values').getAllKeys());
  database.close();
  return keys as string[];
}

const endless = sql`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n`;

const compat = { open, storedKeys, story, endless };

declare global {
  interface Window {
    compat: typeof compat;
    compatDb: story.Db;
  }
}

window.compat = compat;
