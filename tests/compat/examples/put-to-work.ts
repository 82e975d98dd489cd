// Some examples only define something. This uses it, so that its code runs too.
import { type Block, defineApp, defineSchema, t, table } from 'holdfast';
import { memoryStore } from 'holdfast/engine';
import { syncOf } from 'holdfast/sync';
import { collidingDevices, fill, openApp, openHub } from './givens.js';

export async function tablesIn(db: any) {
  const tables: Record<string, unknown> = {};
  for (const name of Object.keys(db.schema.tables)) tables[name] = await db.list(name);
  return tables;
}

const outcomeOf = (call: Promise<unknown>) => call.catch((error: unknown) => error);

async function useApp(app: any) {
  const db = await openApp({
    ...app,
    // Node has no address for a relative `url` to start from.
    sync: undefined,
    procedures: { ...app.procedures, stocktake: (b: any) => b.get('part', 'no such part') },
  });
  const filled = await outcomeOf(fill(db, app.schema));
  const closed = app.procedures?.closeJob && (await db.call.closeJob('job-1'));
  return {
    filled,
    closed,
    missing: await outcomeOf(db.call.stocktake()),
    tables: await tablesIn(db),
  };
}

/** Opens the database of version 1 that docs/migrations.md describes. */
async function migrate(app: any) {
  const item = table({ sku: t.text(), cents: t.integer(), legacy: t.text().nullable() });
  const schema = defineSchema({ version: 1, tables: { item } });
  const store = memoryStore();
  const before = await openApp(defineApp({ schema }), store);
  await before.create('item', { sku: 'seal', cents: 1250 });
  await before.close();
  return tablesIn(await openApp(app, store));
}

async function useHubOptions(schema: any, options: object) {
  const hub = await openHub(schema, options);
  const db = await collidingDevices({ schema }, hub, 'note');
  await outcomeOf(syncOf(db).now());
  return tablesIn(db);
}

async function useProcedure(schema: any, procedure: (b: Block) => unknown) {
  const db = await openApp(defineApp({ schema, procedures: { procedure } }));
  await fill(db, schema);
  await db.call.procedure();
  return tablesIn(db);
}

async function useTable(visit: any) {
  const db = await openApp({ schema: defineSchema({ version: 1, tables: { visit } }) });
  const valid = { email: 'ann@example.com', start: new Date(0), end: new Date(1) };
  const visits = [valid, { ...valid, email: 'ann' }, { ...valid, start: new Date(2) }];
  return Promise.all(visits.map((it) => outcomeOf(db.create('visit', it))));
}

/** `variables` are the example's own, and `schema` is its page's. */
export function putToWork(variables: Record<string, any>, schema: unknown) {
  const { app, authorize, policies, restock, visit, config } = variables;
  if (app) return app.migrations ? migrate(app) : useApp(app);
  if (authorize || policies) return useHubOptions(schema, { authorize, policies });
  if (restock) return useProcedure(schema, restock);
  if (visit) return useTable(visit);
  return config?.string('site:depot:city');
}
