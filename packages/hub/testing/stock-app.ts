import { type App, type Block, defineApp, defineSchema, t, table } from '../../engine/src/index.js';
import type { SyncOptions } from '../../sync/src/index.js';
import type { HubOptions } from '../src/index.js';
import { openHub } from './open-hub.js';
import { openDevice } from './synced-device.js';
import { freshDatabase, type TestDatabase } from './test-database.js';

export const tables = {
  part: table({ sku: t.text(), stock: t.integer().default(0) }, { unique: [['sku']] }),
  job: table({ title: t.text(), done: t.boolean().default(false) }),
  usage: table({ jobId: t.ref('job'), partId: t.ref('part'), qty: t.integer() }),
  note: table({ text: t.text(), photo: t.file().nullable() }),
  meter: table({
    count: t.integer().check((count) => count >= 0 || 'The count cannot be negative.'),
    level: t.real(),
    price: t.decimal({ scale: 2 }),
    spare: t.integer().nullable(),
  }),
};
export const schema = defineSchema({ version: 1, tables });

/** Takes seals from the stock, and returns how many are left. */
export async function take(b: Block<typeof schema>, qty = 1) {
  const { stock } = await b.get('part', 'seal');
  if (stock < qty) throw new Error('Not enough seals.');
  await b.update('part', 'seal', { stock: stock - qty });
  return stock - qty;
}

/** `closeJob` is the procedure in the README of release 1.0.0. */
export const stockApp = defineApp({
  schema,
  procedures: {
    async closeJob(b, jobId: string) {
      const booked = b.variable(0);
      await b.forEach('usage', { where: { jobId }, onError: 'next' }, async (line, usage) => {
        const part = await line.get('part', usage.partId, { lock: 'exclusive' });
        await line.update('part', part.id, { stock: part.stock - usage.qty });
        booked.value += 1;
        if (part.stock < 0) throw new Error(`${part.sku} is out of stock`);
      });
      await b.update('job', jobId, { done: true });
      return booked.value;
    },
  },
});

let shared: Promise<TestDatabase> | undefined;

interface Setup {
  readonly stock?: number;
  /** For each quantity there is a job that uses so many seals. Their ids are `j0`, `j1` and so on. */
  readonly uses?: readonly number[];
  readonly isolation?: SyncOptions['isolation'];
  readonly hub?: Partial<HubOptions<typeof schema>>;
  readonly database?: TestDatabase;
}

/** Ann and Bob in a new scope, which has the part `seal`. */
export async function twoVans<A extends App<typeof schema>>(app: A, setup: Setup = {}) {
  const { stock = 10, uses = [1, 1], isolation = 'serializable' } = setup;
  const database = setup.database ?? (await (shared ??= freshDatabase()));
  const { hub, scope } = await openHub({ ...setup.hub, schema }, database);
  const office = { user: 'office', scope };
  await hub.transaction(office, async (tx) => {
    await tx.create('part', { id: 'seal', sku: 'seal', stock });
    await tx.create('meter', { id: 'm', count: 10, level: 0.5, price: '1.00' });
    for (const [at, qty] of uses.entries()) {
      await tx.create('job', { id: `j${at}`, title: 'Pump' });
      await tx.create('usage', { id: `u${at}`, jobId: `j${at}`, partId: 'seal', qty });
    }
  });
  const open = async (user: string, more?: Parameters<typeof openDevice>[3]) =>
    openDevice(hub, { user, scope }, app, { isolation, ...more });
  const [ann, bob] = [await open('ann'), await open('bob')];
  const syncAll = async () => {
    for (const { sync } of [ann, bob, ann]) await sync.now();
  };
  await syncAll();
  const stockAtHub = () =>
    hub.transaction(office, async (tx) => (await tx.get('part', 'seal')).stock);
  /** At the hub, at Ann's and at Bob's. */
  const stocks = async () => [
    await stockAtHub(),
    ...(await Promise.all(
      [ann, bob].map(async ({ db }: any) => (await db.get('part', 'seal')).stock),
    )),
  ];
  return { hub, scope, office, open, ann, bob, syncAll, stockAtHub, stocks };
}
