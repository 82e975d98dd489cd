import type { Block } from 'holdfast';
import { addDays, dayOf } from '../calendar.js';
import type { FieldSchema } from '../schema.js';
import { ORDERS, PARTS, type SampleAsset, type SampleOrder, SITES } from './catalogue.js';
import { nameplate } from './nameplate.js';
import { Random } from './random.js';

type Handle = Block<FieldSchema>;

const SEED = 2026;
const WEEKS_OF_READINGS = 26;

/** Fills an empty database, with dates around today. Does nothing to one that has a site. */
export async function loadSample(b: Handle): Promise<void> {
  // Two tabs may start at the same moment. On the later of two devices, the call runs again and
  // ends here.
  await b.lockTable('site', 'exclusive');
  if (await b.exists('site')) return;

  const random = new Random(SEED);
  await b.createMany('part', PARTS);
  for (const { assets, ...values } of SITES) {
    const site = await b.create('site', values);
    await addAssets(b, assets, site.id, null);
  }
  await addReadings(b, random);
  for (const order of ORDERS) await addOrder(b, order);
}

async function addAssets(
  b: Handle,
  assets: readonly SampleAsset[],
  siteId: string,
  parentId: string | null,
): Promise<void> {
  for (const { children = [], ...values } of assets) {
    const asset = await b.create('asset', { ...values, siteId, parentId });
    await addAssets(b, children, siteId, asset.id);
  }
}

/** Weekly readings. Those of an asset with urgent work climb past its limit. */
async function addReadings(b: Handle, random: Random): Promise<void> {
  await b.forEach('asset', async (each, { id, tag, limit }) => {
    if (limit === null) return;
    const failing = ORDERS.some((order) => order.tag === tag && order.priority === 'urgent');
    const readings = Array.from({ length: WEEKS_OF_READINGS }, (_, week) => {
      const wear = ((week + 1) / WEEKS_OF_READINGS) ** 3 * (failing ? 0.65 : 0.15);
      return {
        assetId: id,
        takenAt: addDays(b.now, 7 * (week - WEEKS_OF_READINGS)),
        value: Number((limit * (random.between(0.46, 0.56) + wear)).toFixed(1)),
      };
    });
    await each.createMany('reading', readings);
  });
}

async function addOrder(b: Handle, sample: SampleOrder): Promise<void> {
  const { tag, dueInDays, tasks, parts, ...values } = sample;
  const asset = await b.find('asset', { where: { tag } });
  const due = dayOf(addDays(b.now, dueInDays));
  const { id: orderId } = await b.create('workOrder', { ...values, assetId: asset!.id, due });
  const tasksDone = dueInDays === 0 ? 2 : 0;
  await b.createMany(
    'task',
    tasks.map((title, at) => ({ orderId, title, done: at < tasksDone })),
  );
  for (const [sku, quantity] of Object.entries(parts)) {
    const part = await b.find('part', { where: { sku } });
    await b.create('usage', { orderId, partId: part!.id, quantity });
  }
  await b.create('photo', { orderId, image: nameplate(tag) });
}
