import { defineApp } from '../../engine/src/index.js';
import type { HubOptions } from '../src/index.js';
import { openHub } from './open-hub.js';
import { schema } from './simulation-app.js';
import { openDevice } from './synced-device.js';
import { freshDatabase, type TestDatabase } from './test-database.js';

export const app = defineApp({ schema });

let shared: Promise<TestDatabase> | undefined;

/** Ann and Bob in a new scope. Both have the job `j`, whose title is "Pump". */
export async function twoDevices(options: Partial<HubOptions<typeof schema>> = {}) {
  const { hub, scope } = await openHub({ ...options, schema }, await (shared ??= freshDatabase()));
  const open = (user: string, more?: Parameters<typeof openDevice>[3], other = app) =>
    openDevice(hub, { user, scope }, other, more);
  const office = { user: 'office', scope };
  await hub.transaction(office, (tx) => tx.create('job', { id: 'j', title: 'Pump' }));
  const [ann, bob] = [await open('ann'), await open('bob')];
  const syncAll = async () => {
    for (const { sync } of [ann, bob, ann]) await sync.now();
  };
  await syncAll();
  const jobsAtHub = () => hub.transaction(office, (tx) => tx.list('job'));
  return { hub, scope, office, open, ann, bob, syncAll, jobsAtHub };
}
