// Hubs and devices of any build, joined in one process.
import { randomUUID } from 'node:crypto';
import type { Live } from 'holdfast';
import type { Store } from 'holdfast/engine';
import type { Hub, HubOptions } from 'holdfast/hub';
import { afterAll, onTestFinished } from 'vitest';
import type { Build } from './builds.js';
import type { schema } from './program/app.js';

type Place = Pick<HubOptions<typeof schema>, 'database' | 'databaseSchema'>;

const server = process.env.HOLDFAST_TEST_POSTGRES;
/** PGlite takes seconds to start, so the hubs of a build share one. */
const pglites = new Map<Build, InstanceType<Build['PGlite']>>();
afterAll(async () => {
  for (const pglite of pglites.values()) await pglite.close();
});

/** An empty PostgreSQL schema: on the server if there is one, or else in `embedded`. */
export const newPlace = (embedded: () => Place['database']): Place => ({
  database: server ?? embedded(),
  databaseSchema: `test_${randomUUID().replaceAll('-', '')}`,
});

function sharedPglite(build: Build) {
  if (!pglites.has(build)) pglites.set(build, new build.PGlite());
  return pglites.get(build)!;
}

export async function openHub(build: Build, place = newPlace(() => sharedPglite(build))) {
  const hub = await build.createHub({
    ...place,
    schema: build.app.schema,
    authenticate: (request) => ({ user: request.headers.get('x-user')!, scope: 'team' }),
    // A snapshot then takes several pages.
    limits: { pageItems: 300 },
  });
  onTestFinished(() => hub.close());
  return hub;
}

export const office = { user: 'office', scope: 'team' };

function firstValue<Value>(live: Live<Value>) {
  return new Promise<Value>((resolve, reject) => {
    const stop = live.subscribe((value) => {
      queueMicrotask(() => stop());
      resolve(value);
    }, reject);
  });
}

interface DeviceOptions {
  store?: Store;
  passphrase?: string;
  isolation?: 'serializable';
}

/** A device that syncs only when it is told to. */
export async function openDevice(
  build: Build,
  hub: Pick<Hub, 'fetch'>,
  user: string,
  { store = build.memoryStore(), passphrase, isolation }: DeviceOptions = {},
) {
  const app = {
    ...build.app,
    sync: build.syncWith({
      url: 'http://hub.test/',
      interval: Infinity,
      ...(isolation && { isolation }),
      fetch: (request) => hub.fetch(request),
    }),
  };
  const db = await build.openEngine(app, { store, passphrase, user });
  onTestFinished(() => db.close());
  const sync = build.syncOf(db);
  await sync.setHeaders({ 'x-user': user });
  return {
    db,
    store,
    sync,
    held: () => firstValue(sync.held),
    status: () => firstValue(sync.status),
  };
}

export type Device = Awaited<ReturnType<typeof openDevice>>;

/** Syncs the devices one after another, in this order. */
export async function syncInTurn(...devices: Device[]) {
  for (const { sync } of devices) await sync.now();
}
