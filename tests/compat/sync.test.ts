import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Hub } from 'holdfast/hub';
import { describe, expect, onTestFinished, test } from 'vitest';
import { heldPhoto, unsentPhoto } from '../fixtures/release-1/records.js';
import { fileOf } from '../fixtures/release-1/writable.js';
import { type Build, main, releases } from './builds.js';
import { type Device, newPlace, office, openDevice, openHub, syncInTurn } from './fleet.js';
import { remove } from './install.js';
import type { schema } from './program/app.js';
import * as story from './program/story.js';
import { checkpointIn, secrets } from './stores.js';

type TestHub = Hub<typeof schema>;

const [first, second] = story.tablesAfterSecondPart.specimen;
const withSpecimens = (...specimen: object[]) => ({ ...story.tablesAfterSecondPart, specimen });
const tablesWhileHeld = withSpecimens(
  { ...first, label: 'by Ann' },
  { ...second, photo: unsentPhoto },
);
const tablesOnceResolved = withSpecimens(
  { ...first, label: 'by Bob', photo: heldPhoto, count: 1 },
  { ...second, photo: unsentPhoto },
);

const collision = {
  problem: { code: 'COLLISION' },
  collisions: [
    {
      table: 'specimen',
      id: 'first',
      field: 'label',
      mine: 'by Bob',
      theirs: 'by Ann',
      user: 'Ann',
    },
  ],
};

async function expectEverywhere(tables: object, hub: TestHub, ...devices: Device[]) {
  expect(await hub.transaction(office, story.allTables)).toEqual(tables);
  for (const device of devices) {
    expect(await story.allTables(device.db)).toEqual(tables);
    expect(await device.status()).toMatchObject({ problem: undefined, unsent: 0, held: 0 });
  }
}

/** Bob gets the story's first part as a snapshot, and its second from the log. */
async function shareStory(ann: Device, bob: Device) {
  await story.writeFirstPart(ann.db);
  await syncInTurn(ann, bob);
  await story.writeSecondPart(ann.db);
  await syncInTurn(ann, bob);
}

/** Leaves Bob with one held transaction and one that is unsent, each with a file. */
async function collide(ann: Device, bob: Device) {
  await ann.db.update('specimen', 'first', { label: 'by Ann' });
  await bob.db.update('specimen', 'first', { label: 'by Bob', photo: fileOf(heldPhoto) });
  await syncInTurn(ann, bob);
  await bob.db.update('specimen', 'second', { photo: fileOf(unsentPhoto) });
}

/** Bob insists on his held transaction, which merges with Ann's change to another field. */
async function resolve(hub: TestHub, ann: Device, bob: Device) {
  expect(await story.allTables(bob.db)).toEqual(tablesWhileHeld);
  expect(await bob.status()).toMatchObject({ unsent: 1, held: 1 });
  const held = await bob.held();
  expect(held).toMatchObject([collision]);

  await ann.db.update('specimen', 'first', { count: 1 });
  await bob.sync.resolve(held[0]!.id, 'mine');
  await syncInTurn(ann, bob, ann);
  await expectEverywhere(tablesOnceResolved, hub, ann, bob);
}

describe.each(releases)('sync with release $name', ({ old }) => {
  const builds = [old, main];
  const fleets = builds.flatMap((hub) =>
    builds.flatMap((ann) => builds.map((bob) => ({ hub, ann, bob }))),
  );

  // The fleet that has only the release shows that the expectations are the release's own behaviour.
  describe.each(fleets)('hub $hub.name, devices $ann.name and $bob.name', (fleet) => {
    async function start() {
      const hub = await openHub(fleet.hub);
      const ann = await openDevice(fleet.ann, hub, 'Ann');
      const bob = await openDevice(fleet.bob, hub, 'Bob');
      await shareStory(ann, bob);
      return { hub, ann, bob };
    }

    test('records and files go both ways, by the log and by a snapshot', async () => {
      const { hub, ann, bob } = await start();
      await expectEverywhere(story.tablesAfterSecondPart, hub, ann, bob);
      expect(await bob.db.history({ limit: 2 })).toMatchObject([
        { origin: { user: 'Ann', name: 'closeJob', tab: 'sync' } },
        { origin: { user: 'Ann', name: 'revise', description: 'Yearly check' } },
      ]);

      await story.writeThirdPart(bob.db);
      await bob.sync.now();
      await hub.prune({ days: 0 });
      await hub.transaction(office, (tx) => tx.update('job', 2000, { done: true }));
      await syncInTurn(ann, bob);
      const job = [{ ...story.tablesAfterThirdPart.job[0], done: true }];
      await expectEverywhere({ ...story.tablesAfterThirdPart, job }, hub, ann, bob);
    });

    test('a collision is held, and then resolved', async () => {
      const { hub, ann, bob } = await start();
      await collide(ann, bob);
      await resolve(hub, ann, bob);
    });

    test('a transaction that breaks a unique key is held, and then discarded', async () => {
      const { hub, ann, bob } = await start();
      await ann.db.update('specimen', 'first', { code: 'Same' });
      await bob.db.update('specimen', 'second', { code: 'SAME' });
      await syncInTurn(ann, bob);
      const held = await bob.held();
      expect(held).toMatchObject([{ problem: { code: 'UNIQUE' } }]);
      await bob.sync.discard(held[0]!.id);
      await syncInTurn(bob, ann);
      await expectEverywhere(withSpecimens({ ...first, code: 'Same' }, second!), hub, ann, bob);
    });
  });

  describe.each(builds)('unsent and held work of the release, with hub $name', (hubBuild) => {
    async function start(passphrase?: string) {
      const hub = await openHub(hubBuild);
      const ann = await openDevice(old, hub, 'Ann');
      const bob = await openDevice(old, hub, 'Bob', { passphrase });
      await shareStory(ann, bob);
      await checkpointIn(bob.store);
      await collide(ann, bob);
      const backup = await old.backup(bob.db);
      await bob.db.close();
      return { hub, ann, store: bob.store, backup };
    }

    test.each(secrets)('reaches the hub from a $kind store', async ({ passphrase }) => {
      const { hub, ann, store } = await start(passphrase);
      const reopen = () => openDevice(main, hub, 'Bob', { store, passphrase });
      await (await reopen()).db.close();
      const bob = await reopen();
      await resolve(hub, ann, bob);
      await bob.db.close();
      await expectEverywhere(tablesOnceResolved, hub, await reopen());
    });

    test.each(secrets)('reaches the hub from a $kind backup', async ({ passphrase }) => {
      const { hub, ann, backup } = await start(passphrase);
      const bob = await openDevice(main, hub, 'Bob');
      await main.restore(bob.db, backup, { passphrase });
      await resolve(hub, ann, bob);
    });

    test('reaches the hub from a device that has never synced', async () => {
      const hub = await openHub(hubBuild);
      const { db, store } = await openDevice(old, hub, 'Ann');
      await story.writeFirstPart(db);
      await checkpointIn(store);
      await story.writeSecondPart(db);
      await db.close();

      const ann = await openDevice(main, hub, 'Ann', { store });
      await ann.sync.now();
      await expectEverywhere(story.tablesAfterSecondPart, hub, ann);
    });
  });

  const serializable = { isolation: 'serializable' } as const;
  const takeOne = main.sql`UPDATE specimen SET count = count - 1 WHERE id = 'first'`;
  const countAt = async ({ db }: Device) => (await db.get('specimen', 'first')).count;

  test('calls follow unsent work of the release, beside a device of the release', async () => {
    const hub = await openHub(main);
    const ann = await openDevice(old, hub, 'Ann');
    const before = await openDevice(old, hub, 'Bob');
    await shareStory(ann, before);
    await before.db.update('specimen', 'first', { label: 'by Bob' });
    await before.db.close();

    const bob = await openDevice(main, hub, 'Bob', { store: before.store, ...serializable });
    await bob.db.execute(takeOne);
    await bob.db.update('specimen', 'first', { count: { increment: -10 } });
    await ann.db.update('specimen', 'first', { count: 100 });
    await syncInTurn(ann, bob, ann);
    const tables = withSpecimens({ ...first, label: 'by Bob', count: 89 }, second!);
    await expectEverywhere(tables, hub, ann, bob);
  });

  test.each([
    ['a call', ({ db }: Device) => db.execute(takeOne)],
    [
      'an increment',
      ({ db }: Device) => db.update('specimen', 'first', { count: { increment: -1 } }),
    ],
  ])('%s is kept from a hub of the release, which would not check it', async (_, change) => {
    const hub = await openHub(old);
    const ann = await openDevice(old, hub, 'Ann');
    const bob = await openDevice(main, hub, 'Bob', serializable);
    await shareStory(ann, bob);
    await ann.db.update('specimen', 'first', { count: 100 });
    await syncInTurn(ann, bob);
    await change(bob);
    await expect(bob.sync.now()).rejects.toMatchObject({ code: 'VERSION_CHANGED' });
    await ann.sync.now();
    expect([await countAt(ann), await countAt(bob)]).toEqual([100, 99]);
    expect(await bob.status()).toMatchObject({ state: 'failed', unsent: 1, held: 0 });
  });

  test.each(builds)('a hub is upgraded in place under devices of $name', async (devices: Build) => {
    const folder = mkdtempSync(join(tmpdir(), 'holdfast-compat-hub-'));
    onTestFinished(() => remove(folder));
    const place = newPlace(() => folder);
    let hub = await openHub(old, place);
    let losesAnswers = false;
    const address = {
      async fetch(request: Request) {
        const response = await hub.fetch(request);
        if (losesAnswers && request.url.endsWith('/push')) throw new TypeError('No network.');
        return response;
      },
    };
    const restart = async () => {
      await hub.close();
      hub = await openHub(main, place);
    };

    const ann = await openDevice(devices, address, 'Ann');
    const bob = await openDevice(devices, address, 'Bob');
    const behind = await openDevice(devices, address, 'Cy');
    await shareStory(ann, bob);
    await behind.sync.now();
    await collide(ann, bob);
    // Only the old hub's receipt tells the new one that this push is not a second job 3000.
    await ann.db.create('job', { id: 3000, title: 'Sent twice' });
    losesAnswers = true;
    await expect(ann.sync.now()).rejects.toMatchObject({ code: 'HUB_UNREACHABLE' });
    losesAnswers = false;

    await restart();
    expect(await hub.transaction(office, (tx) => tx.list('job'))).toHaveLength(2);
    await ann.db.delete('job', 3000);
    await resolve(hub, ann, bob);

    // The old hub's log goes on, and it still knows who made a change that collides.
    await behind.db.update('specimen', 'second', { photo: fileOf(heldPhoto) });
    await behind.db.create('job', { id: 4000, title: 'Made offline' });
    await behind.sync.now();
    const held = await behind.held();
    expect(held).toMatchObject([{ collisions: [{ field: 'photo', user: 'Bob' }] }]);
    expect(await behind.db.history('job', 3000)).toHaveLength(2);
    await behind.sync.resolve(held[0]!.id, 'theirs');
    await behind.db.delete('job', 4000);

    await restart();
    const newcomers = [await openDevice(old, hub, 'Di'), await openDevice(main, hub, 'Ed')];
    await syncInTurn(behind, ann, bob, ...newcomers);
    await expectEverywhere(tablesOnceResolved, hub, ann, bob, behind, ...newcomers);
  });
});
