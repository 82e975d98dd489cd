import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { configure, loadConfig } from '../../../config/src/index.js';
import { clientOf } from '../../../engine/src/client/create-database.js';
import { type CommitEvent, defineApp, HoldfastError, t, table } from '../../../engine/src/index.js';
import { seal } from '../../../engine/src/store/envelope.js';
import { failureOf, gate, openForTest } from '../../../engine/testing/open-for-test.js';
import { version } from '../../../engine/testing/versions.js';
import { watchedStore } from '../../../engine/testing/watched-store.js';
import { syncOf, syncWith } from '../../../sync/src/index.js';
import { exportSqlite } from '../../../transfer/src/index.js';
import { headersOf } from '../../testing/header-identity.js';
import { openHub } from '../../testing/open-hub.js';
import { current, openDevice } from '../../testing/synced-device.js';
import { app, twoDevices } from '../../testing/two-devices.js';

test('a pulled commit reaches the bus and the history under its author, and fires no trigger', async () => {
  const { ann, open } = await twoDevices();
  const write = vi.fn();
  const cy = await open('cy', {}, defineApp({ schema: app.schema, triggers: { job: { write } } }));
  await cy.sync.now();
  const events: CommitEvent[] = [];
  cy.db.bus.subscribe((event) => events.push(event as never));
  await ann.db.with({ description: 'Renamed' }).update('job', 'j', { title: 'Valve' });
  await ann.sync.now();
  await cy.sync.now();
  const commit = {
    origin: { user: 'ann', name: 'update', description: 'Renamed' },
    changes: [{ op: 'set', old: { title: 'Pump' }, new: { title: 'Valve' } }],
  };
  expect(events).toMatchObject([commit]);
  expect(await cy.db.history('job', 'j', { limit: 1 })).toMatchObject([commit]);
  expect(write).not.toHaveBeenCalled();
});

test('a pulled change waits for a local lock, and pushing does not', async () => {
  const { ann, open, jobsAtHub } = await twoDevices();
  const cy = await open('cy', { interval: 60_000 });
  await cy.sync.now();
  const form = await cy.db.begin();
  await form.get('job', 'j', { lock: 'share' });
  await ann.db.update('job', 'j', { title: 'Valve' });
  await ann.sync.now();
  await cy.db.create('job', { title: 'New' });
  expect((await failureOf(cy.sync.now())).code).toBe('LOCKED');
  expect(await jobsAtHub()).toHaveLength(2);
  expect((await form.get('job', 'j')).title).toBe('Pump');
  await form.commit();
  await current(cy.db.live('job', { where: { title: 'Valve' } }), (jobs) => jobs.length);
});

test('left alone, a device sends what it commits and fetches what others have', async () => {
  const { open } = await twoDevices();
  const [cy, di] = [await open('cy', { interval: 60_000 }), await open('di', { interval: 20 })];
  await current(cy.sync.status, (status) => status.lastSuccess);
  await cy.db.create('job', { title: 'New' });
  await current(di.db.live('job'), (jobs) => jobs.length === 2);
  expect(titlesOf(await di.db.list('job'))).toEqual(['New', 'Pump']);
});

const titlesOf = (jobs: { title: string }[]) => jobs.map(({ title }) => title).sort();

test('a commit does not leave the device before it is stored', async () => {
  const { open, jobsAtHub } = await twoDevices();
  const disk = watchedStore();
  const cy = await open('cy', { store: disk.store });
  await cy.sync.now();
  const write = disk.hold();
  const creating = failureOf(cy.db.create('job', { title: 'Lost' }));
  await write.reached;
  const syncing = cy.sync.now().catch(() => {});
  await jobsAtHub();
  await cy.db.monitor.slowQueries();
  write.fail(new Error('The disk is gone.'));
  await Promise.all([creating, syncing]);
  await cy.sync.now();
  expect(titlesOf(await jobsAtHub())).toEqual(['Pump']);
});

test('a file comes down when it is first read, and is there offline from then on', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  const { photo } = await ann.db.update('job', 'j', { photo: new File(['picture'], 'a.png') });
  await syncAll();
  expect([bob.network.routes.includes('files'), await ann.store.keys('sync:file:')]).toEqual([
    false,
    [],
  ]);
  bob.network.cut();
  expect((await failureOf(bob.db.readFile(photo!))).code).toBe('HUB_UNREACHABLE');
  bob.network.reconnect();
  expect(await (await exportSqlite(bob.db)).text()).toContain('picture');
  bob.network.cut();
  expect(await (await bob.db.readFile(photo!)).text()).toBe('picture');

  bob.network.reconnect();
  await ann.db.delete('job', 'j');
  await syncAll();
  expect(await bob.store.keys('file:')).toEqual([]);
});

test('a file that is too large holds its transaction, and can still be read', async () => {
  const { bob } = await twoDevices({ limits: { fileBytes: 4 } });
  const { photo } = await bob.db.update('job', 'j', { photo: new Blob(['picture']) });
  await bob.sync.now();
  expect(await bob.held()).toHaveLength(1);
  expect(await (await bob.db.readFile(photo!)).text()).toBe('picture');
});

const page = (status: number) => async () => new Response('<h1>Welcome</h1>', { status });

test.each([
  ['no network', () => Promise.reject(new TypeError('Failed')), 'offline', 'HUB_UNREACHABLE'],
  ['silence', () => new Promise<never>(() => {}), 'offline', 'HUB_UNREACHABLE'],
  [
    'a body that stalls',
    async () => new Response(new ReadableStream()),
    'offline',
    'HUB_UNREACHABLE',
  ],
  ['a gateway with no hub', page(502), 'offline', 'HUB_UNREACHABLE'],
  ["a hotel's login page", page(200), 'failed', 'HUB_FAILED'],
  ['a wrong url', page(404), 'failed', 'HUB_FAILED'],
  ['an expired login', page(401), 'failed', 'UNAUTHENTICATED'],
])('%s shows in the status, and loses nothing', async (_, send, state, code) => {
  const { open, jobsAtHub } = await twoDevices();
  const cy = await open('cy', { timeout: 1 });
  await cy.db.create('job', { title: 'New' });
  cy.network.send = send;
  expect((await failureOf(cy.sync.now())).code).toBe(code);
  expect(await cy.status()).toMatchObject({ state, problem: { code }, unsent: 1, held: 0 });
  await cy.engine.close();
  await (await open('cy', { store: cy.store })).sync.now();
  expect(await jobsAtHub()).toHaveLength(2);
});

test('a device that signs in to another scope neither sends nor loses anything', async () => {
  const { hub, bob } = await twoDevices();
  const other = { user: 'bob', scope: crypto.randomUUID() };
  await bob.db.create('job', { title: 'Ours' });
  await bob.sync.setHeaders(headersOf(other));
  expect((await failureOf(bob.sync.now())).code).toBe('SYNC_MISMATCH');
  expect(await hub.transaction(other, (tx) => tx.list('job'))).toEqual([]);
  expect(await bob.db.count('job')).toBe(2);
});

test("a tab that rejoins does not put its older headers in place of another tab's", async () => {
  const { ann, bob, scope } = await twoDevices();
  await syncOf(bob.tab('second')).setHeaders(headersOf({ user: 'cy', scope }));
  clientOf(bob.db).unlinked();
  await current(bob.db.status, ({ connection }) => connection === 'connecting');
  clientOf(bob.db).joined(bob.engine.greeting, 'follower');
  await bob.db.update('job', 'j', { title: 'Valve' });
  await bob.sync.now();
  await ann.sync.now();
  expect(await ann.db.history('job', 'j', { limit: 1 })).toMatchObject([
    { origin: { user: 'cy' } },
  ]);
});

test('closing does not wait for a hub that is silent', async () => {
  const { bob } = await twoDevices();
  const asked = gate();
  bob.network.send = () => (asked.open(), new Promise(() => {}));
  const syncing = failureOf(bob.sync.now());
  await asked.opened;
  await bob.engine.close();
  expect((await syncing).code).toBe('CLOSED');
});

test('an answer with a part missing or of the wrong kind fails clearly, and the next sync is right', async () => {
  const { ann, open, jobsAtHub, hub, scope } = await twoDevices({ limits: { pageItems: 3 } });
  const cy = await open('cy');
  await cy.sync.now();
  const junk = fc.constantFrom<unknown>(undefined, null, [], {}, -1, 0.5, [null], { bytes: '*' });
  const damage = fc.record({ request: fc.nat(2), part: fc.nat(), junk, prune: fc.boolean() });
  const failures: string[] = [];
  const property = fc.asyncProperty(damage, async ({ request, part, junk: put, prune }) => {
    const title = crypto.randomUUID();
    await ann.db.update('job', 'j', { title });
    await ann.sync.now();
    if (prune) await hub.prune({ days: 0, scope });
    await cy.db.update('job', 'j', { note: title });
    let left = request;
    cy.network.send = async (sent) => {
      const answer = await (await cy.network.deliver(sent)).json();
      // A change to these would give a valid answer, which the device cannot tell from the true
      // one.
      const parts = partsOf(answer).filter(
        ([, name]) => !/^(note|photo|next|records|edits)$/.test(name),
      );
      const [holder, name] = parts[part % parts.length]!;
      if (left-- === 0) holder[name] = put;
      return Response.json(answer);
    };
    await cy.sync.now().catch((thrown) => {
      expect(thrown).toBeInstanceOf(HoldfastError);
      failures.push(thrown.code);
    });
    cy.network.reconnect();
    await cy.sync.now();
    expect(await cy.db.list('job')).toEqual([{ id: 'j', title, note: title, photo: null }]);
    expect(await jobsAtHub()).toEqual(await cy.db.list('job'));
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
  expect(new Set(failures)).toEqual(new Set(['HUB_FAILED']));
});

function partsOf(value: any): [any, string][] {
  if (typeof value !== 'object' || value === null) return [];
  return Object.keys(value).flatMap((name): [any, string][] => [
    [value, name],
    ...partsOf(value[name]),
  ]);
}

test('without a url commits are kept, and go up once a configuration file gives one', async () => {
  const { hub, scope, jobsAtHub } = await twoDevices();
  const waiting = { ...app, sync: syncWith({ fetch: hub.fetch }) };
  const first = await openForTest(waiting);
  await first.db.create('job', { title: 'New' });
  expect((await failureOf(syncOf(first.db).now())).code).toBe('HUB_UNREACHABLE');

  const content =
    '<node type="client"><holdfast><sync url="http://hub.test/a" interval="Infinity"/></holdfast></node>';
  const config = await loadConfig({ type: 'client', file: { name: 'site.xml', content } });
  const sync = syncOf((await first.reopen(configure(waiting, config))).db);
  await sync.setHeaders(headersOf({ user: 'cy', scope }));
  await sync.now();
  expect(await jobsAtHub()).toHaveLength(2);
});

test('an app without sync says so in its status, and wrong options are refused by name', async () => {
  const sync = syncOf((await openForTest(app)).db);
  expect(sync.status.getSnapshot()).toBeUndefined();
  expect(await current(sync.status)).toMatchObject({ state: 'none', unsent: 0, held: 0 });
  expect(sync.status.getSnapshot()).toBe(await current(sync.status));
  expect(await current(sync.held)).toEqual([]);
  expect((await failureOf(sync.now())).message).toContain('syncWith');
  for (const options of [
    { url: 'ftp://hub' },
    { url: 'http://hub/?a' },
    { interval: 0 },
    { urls: 1 },
  ]) {
    const error = await failureOf(() => openForTest({ ...app, sync: syncWith(options as never) }));
    expect([error.code, error.message]).toEqual([
      'MISUSE',
      expect.stringContaining(Object.keys(options)[0]!),
    ]);
  }
});

test('a commit that lands on a unique value which local work hid needs no snapshot', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  await ann.db.create('job', { id: 'k', title: 'Other' });
  await ann.db.create('task', { id: 'a', jobId: 'j', line: 1, hours: 0 });
  await syncAll();
  await ann.db.update('task', 'a', { line: 2 });
  await ann.sync.now();
  bob.network.routes.length = 0;
  bob.network.send = async (request) => {
    bob.network.reconnect();
    await bob.db.update('task', 'a', { jobId: 'k' });
    await bob.db.create('task', { id: 'b', jobId: 'j', line: 2, hours: 0 });
    return bob.network.deliver(request);
  };
  await bob.sync.now();
  expect(bob.network.routes).toEqual(['pull']);
  await syncAll();
  expect(await bob.db.list('task')).toEqual(await ann.db.list('task'));
  expect(await bob.db.count('task')).toBe(2);
});

test('a commit that completes a unique key which local work has begun to fill needs no snapshot', async () => {
  const place = t.integer().nullable();
  const app = version(1, {
    bin: table({ row: place, shelf: place }, { unique: [['row', 'shelf']] }),
  });
  const { hub, scope } = await openHub({ schema: app.schema });
  const office = { user: 'office', scope };
  const { db, sync, network, held } = await openDevice(hub, { user: 'bob', scope }, app);
  await db.createMany('bin', [{ id: 'taken', row: 1, shelf: 2 }, { id: 'new' }]);
  await sync.now();
  await hub.transaction(office, (tx) => tx.update('bin', 'new', { shelf: 2 }));
  network.routes.length = 0;
  network.send = async (request) => {
    network.reconnect();
    await db.update('bin', 'new', { row: 1 });
    return network.deliver(request);
  };
  await sync.now();
  expect(network.routes).toEqual(['pull']);
  await sync.now();
  expect(await held()).toMatchObject([{ problem: { code: 'UNIQUE' } }]);
  expect(await db.get('bin', 'new')).toEqual({ id: 'new', row: null, shelf: 2 });
});

test('when a call settles, the status shows what it did', async () => {
  const { bob } = await twoDevices();
  bob.sync.status.subscribe(() => {});
  await bob.db.create('job', { title: 'New' });
  bob.network.cut();
  await failureOf(bob.sync.now());
  expect(bob.sync.status.getSnapshot()).toMatchObject({ state: 'offline', unsent: 1 });
  bob.network.reconnect();
  await bob.sync.now();
  expect(bob.sync.status.getSnapshot()).toMatchObject({ state: 'idle', unsent: 0 });
});

test('an unsent transaction that is missing from the store or unreadable is reported as damage', async () => {
  const { bob, open } = await twoDevices();
  await bob.db.create('job', { title: 'New' });
  const [key] = (await bob.store.keys('sync:out:')) as [string];
  await bob.engine.close();
  const { store } = bob;
  const nonsense = seal(key, [new TextEncoder().encode('null')]);
  for (const write of [
    { put: [[key, nonsense] as const], delete: [] },
    { put: [], delete: [key] },
  ]) {
    await store.write(await store.claim(), write);
    expect((await failureOf(open('bob', { store }))).code).toBe('STORE_CORRUPT');
  }
});
