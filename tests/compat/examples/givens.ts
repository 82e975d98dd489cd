// The values of the names that the manual's examples take for granted, such as `db` and `jobId`.
import { writeFileSync } from 'node:fs';
import { defineApp, describeTable, type Schema } from 'holdfast';
import { memoryStore, openEngine } from 'holdfast/engine';
import { createHub } from 'holdfast/hub';
import { syncOf, syncWith } from 'holdfast/sync';
import { exportSqlite } from 'holdfast/transfer';
import { PGlite } from '@electric-sql/pglite';

type Givens = Record<string, any>;

const ids = { jobId: 'job-1', partId: 'part-1', fromId: 'part-1', toId: 'part-2' };

/** Records for each schema of the manual that has these tables. A column that it lacks is left out. */
const records = {
  part: [
    { id: 'part-1', sku: 'Seal', stock: 50, price: '9.99' },
    { id: 'part-2', sku: 'bolt-6', stock: 1, price: '0.25' },
    { id: 'part-3', sku: 'S-4', stock: 0, price: null },
  ],
  job: [
    { id: 'job-1', title: 'Pump 2', note: 'The flange leaks' },
    { id: 'job-2', title: 'Fan 1', note: null },
  ],
  usage: [
    { id: 'usage-1', jobId: 'job-1', partId: 'part-1', qty: 12 },
    { id: 'usage-2', jobId: 'job-1', partId: 'part-2', qty: 2 },
    { id: 'usage-3', jobId: 'job-2', partId: 'part-1', qty: 0 },
  ],
};

export async function fill(db: any, schema: Schema) {
  for (const [name, rows] of Object.entries(records)) {
    if (!(name in schema.tables)) continue;
    const columns = describeTable(schema, name).columns.map((column) => column.name);
    for (const row of rows) {
      const known = Object.entries(row).filter(([field]) => columns.includes(field));
      await db.create(name, Object.fromEntries(known));
    }
  }
}

/** An app whose ids sort in the order of their making, after those of the records above. */
export async function openApp(app: any, store = memoryStore()): Promise<any> {
  let count = 0;
  const generateId = () => `zz-${String(++count).padStart(3, '0')}`;
  return openEngine(defineApp({ ...app, generateId }), { store });
}

let pglite: PGlite | undefined;
let hubs = 0;

export function openHub(schema: Schema, options: object = {}): Promise<any> {
  return createHub({
    schema,
    database: (pglite ??= new PGlite()),
    databaseSchema: `example_${++hubs}`,
    authenticate: () => ({ user: 'ann', scope: 'north' }),
    ...options,
  });
}

export const openDevice = (app: object, hub: any) =>
  openApp({
    ...app,
    sync: syncWith({ url: 'http://hub.test/', interval: Infinity, fetch: hub.fetch }),
  });

/** Two devices that have each changed the same field. The second has yet to send its change. */
export async function collidingDevices(app: any, hub: any, field: string) {
  const [other, db] = [await openDevice(app, hub), await openDevice(app, hub)];
  await fill(other, app.schema);
  await syncOf(other).now();
  await syncOf(db).now();
  await other.update('job', ids.jobId, { [field]: 'Theirs' });
  await syncOf(other).now();
  await db.update('job', ids.jobId, { [field]: 'Mine' });
  return db;
}

async function withDatabase(app: any) {
  const db = await openApp(app);
  await fill(db, app.schema);
  return { db };
}

/** The pages that need more than a database with the records above. */
const pages: Record<string, (app: any) => Promise<Givens>> = {
  async configuration(app) {
    writeFileSync('site.xml', '<node type="client"><site><depot city="Köln"/></site></node>');
    return withDatabase(app);
  },
  async drafts(app) {
    const { db } = await withDatabase(app);
    const draft = await db.draft('job', ids.jobId);
    draft.set({ title: 'Mine', note: 'Mine' });
    await db.update('job', ids.jobId, { title: 'Theirs', note: 'Theirs' });
    return { db, draft };
  },
  async hub(app) {
    const hub = await openHub(app.schema);
    const db = await openDevice(app, hub);
    await fill(db, app.schema);
    await syncOf(db).now();
    return { db, hub };
  },
  async 'sqlite-import'(app) {
    const { db } = await withDatabase(app);
    writeFileSync('shop.sqlite', new Uint8Array(await (await exportSqlite(db)).arrayBuffer()));
    return { db };
  },
  async sync(app) {
    const hub = await openHub(app.schema);
    const db = await collidingDevices(app, hub, 'title');
    const sync = syncOf(db);
    await sync.now();
    const [held] = await new Promise<readonly any[]>((resolve) => sync.held.subscribe(resolve));
    return { db, hub, sync, token: 'token', id: held.id, collisions: held.collisions };
  },
};

export async function givensOf(
  page: string,
  app: Parameters<typeof defineApp>[0],
): Promise<Givens> {
  return { ...ids, ...(await (pages[page] ?? withDatabase)(defineApp(app))) };
}
