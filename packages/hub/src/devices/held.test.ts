import { expect, test, vi } from 'vitest';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { quotaError, watchedStore } from '../../../engine/testing/watched-store.js';
import { syncOf } from '../../../sync/src/index.js';
import { current } from '../../testing/synced-device.js';
import { twoDevices } from '../../testing/two-devices.js';

/** Bob has changed the title and added a task in one transaction, after Ann changed the title. */
async function collided() {
  const devices = await twoDevices();
  const { ann, bob } = devices;
  await ann.db.update('job', 'j', { title: 'Valve' });
  await bob.db.with({ description: 'Rename' }).transaction(async (tx) => {
    await tx.update('job', 'j', { title: 'Motor' });
    await tx.create('task', { id: 't', jobId: 'j', line: 1, hours: 1 });
  });
  return devices;
}

test('changes to different fields of a record merge', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  await ann.db.update('job', 'j', { title: 'Valve' });
  await bob.db.update('job', 'j', { note: 'Leaks' });
  await syncAll();
  for (const { db, held } of [ann, bob]) {
    expect(await db.get('job', 'j')).toMatchObject({ title: 'Valve', note: 'Leaks' });
    expect(await held()).toEqual([]);
  }
});

test('a transaction that collides is held whole with what builds on it, across a restart, and other work goes on', async () => {
  const { ann, bob, syncAll, open } = await collided();
  await bob.db.update('task', 't', { hours: 2 });
  await bob.db.update('job', 'j', { note: 'Unrelated' });
  await syncAll();
  expect(await ann.db.get('job', 'j')).toMatchObject({ title: 'Valve', note: 'Unrelated' });
  expect(await ann.db.count('task')).toBe(0);

  await bob.engine.close();
  const again = await open('bob', { store: bob.store });
  expect(await again.db.get('job', 'j')).toMatchObject({ title: 'Valve', note: 'Unrelated' });
  expect(await again.db.count('task')).toBe(0);
  expect(await again.status()).toMatchObject({ unsent: 0, held: 2, lastSuccess: expect.any(Date) });
  expect(await again.held()).toMatchObject([
    {
      description: 'Rename',
      problem: { code: 'COLLISION' },
      changes: [
        { op: 'set', table: 'job', id: 'j', old: { title: 'Pump' }, new: { title: 'Motor' } },
        { op: 'create', table: 'task', new: { hours: 1 } },
      ],
      collisions: [{ field: 'title', base: 'Pump', mine: 'Motor', theirs: 'Valve', user: 'ann' }],
      dependants: [{ name: 'update', changes: [{ new: { hours: 2 } }] }],
    },
  ]);
});

test.each([
  ['mine', 'Motor'],
  ['theirs', 'Valve'],
  [{ value: 'Both' }, 'Both'],
] as const)(
  'the choice %j sends the rest of the transaction, and its dependants',
  async (choice, title) => {
    const { ann, bob, syncAll } = await collided();
    await bob.db.update('task', 't', { hours: 2 });
    await syncAll();
    const [held] = await bob.held();
    await bob.sync.resolve(held!.id, [{ ...held!.collisions[0]!, choice }]);
    expect(await bob.status()).toMatchObject({ unsent: 2, held: 0 });
    await syncAll();
    for (const { db } of [ann, bob]) {
      expect((await db.get('job', 'j')).title).toBe(title);
      expect((await db.get('task', 't')).hours).toBe(2);
    }
  },
);

test('a delete that they win keeps the references to its record, and drops no other change', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  await ann.db.create('visit', { id: 'v', jobId: 'j', fee: 1n });
  await syncAll();
  await ann.db.update('job', 'j', { title: 'Valve' });
  await bob.db.transaction(async (tx) => {
    await tx.update('visit', 'v', { fee: 2n });
    await tx.delete('job', 'j');
  });
  await syncAll();
  await bob.sync.resolve((await bob.held())[0]!.id, 'theirs');
  await syncAll();
  for (const { db } of [ann, bob])
    expect(await db.get('visit', 'v')).toEqual({ id: 'v', jobId: 'j', fee: 2n });
});

test('a choice does not overrule a change that the user has not seen', async () => {
  const { ann, bob, syncAll } = await collided();
  await syncAll();
  await bob.sync.resolve((await bob.held())[0]!.id, 'mine');
  await ann.db.update('job', 'j', { title: 'Newer' });
  await syncAll();
  expect(await bob.held()).toMatchObject([{ collisions: [{ mine: 'Motor', theirs: 'Newer' }] }]);
});

test('what built on a discarded transaction is sent on its own, and kept if it is refused', async () => {
  const { bob, syncAll } = await collided();
  await bob.db.update('task', 't', { hours: 2 });
  await syncAll();
  await bob.sync.discard((await bob.held())[0]!.id);
  await syncAll();
  expect(await bob.held()).toMatchObject([{ name: 'update', collisions: [{ kind: 'deleted' }] }]);
});

test('a wrong id, a missing choice and a bad value are refused, and the transaction stays held', async () => {
  const { bob, syncAll } = await collided();
  await syncAll();
  const before = await bob.held();
  const { id, collisions } = before[0]!;
  const calls = [
    () => bob.sync.discard('other'),
    () => bob.sync.resolve(id, []),
    () => bob.sync.resolve(id, [{ ...collisions[0]!, choice: { value: 4 } }]),
    () => bob.sync.resolve(id, 'ours' as never),
  ];
  const codes = [];
  for (const call of calls) codes.push((await failureOf(call)).code);
  expect(codes).toEqual(['NOT_FOUND', 'COLLISION', 'VALIDATION', 'MISUSE']);
  expect(await bob.held()).toEqual(before);
});

test('a discard that cannot be stored fails, and has not happened', async () => {
  const { ann, open } = await twoDevices();
  const disk = watchedStore();
  const cy = await open('cy', { store: disk.store });
  await cy.db.create('job', { id: 'j', title: 'Twin' });
  await cy.sync.now();
  const [held] = await cy.held();
  expect(held!.problem.code).toBe('UNIQUE');
  expect(await cy.db.list('job')).toEqual(await ann.db.list('job'));
  disk.fates.push(() => Promise.reject(quotaError()));
  expect((await failureOf(cy.sync.discard(held!.id))).code).toBe('QUOTA_EXCEEDED');
  expect(await cy.held()).toEqual([held]);
});

/** A device with a held transaction, on a store that can be made to fail. */
async function heldOnFaultyStore() {
  const { open } = await twoDevices();
  const disk = watchedStore();
  const cy = await open('cy', { store: disk.store });
  await cy.db.create('job', { id: 'j', title: 'Twin' });
  await cy.sync.now();
  const { id } = (await cy.held())[0]!;
  const decide = (action: string) =>
    action === 'discard' ? cy.sync.discard(id) : cy.sync.resolve(id, 'mine');
  const heldAfterReopening = async () => current(syncOf((await cy.reopen()).db).held);
  return { cy, disk, decide, heldAfterReopening };
}

test.for(['resolve', 'discard'])(
  'a %s that meets a close succeeds as it is stored',
  async (action) => {
    const { cy, disk, decide, heldAfterReopening } = await heldOnFaultyStore();
    const write = disk.hold();
    const deciding = decide(action);
    await write.reached;
    const closing = cy.engine.close();
    write.release();
    await Promise.all([deciding, closing]);
    expect(await heldAfterReopening()).toEqual([]);
  },
);

test.for([
  ['resolve', false],
  ['resolve', true],
  ['discard', false],
  ['discard', true],
] as const)(
  'a %s whose write is in doubt says so (closed meanwhile: %s)',
  async ([action, closes]) => {
    const { cy, disk, decide, heldAfterReopening } = await heldOnFaultyStore();
    const read = vi.spyOn(disk.store, 'read');
    disk.fates.push(async (apply) => {
      if (closes) void cy.engine.close();
      await apply();
      read.mockRejectedValue(new Error('connection lost'));
      throw new Error('connection lost');
    });
    expect(await failureOf(decide(action))).toMatchObject({ code: 'STORE_FAILED', inDoubt: true });
    read.mockRestore();
    expect(await heldAfterReopening()).toEqual([]);
  },
);

test('a refused transaction goes through when it is sent again after the cause has gone', async () => {
  let allowed = false;
  const { bob, syncAll, jobsAtHub } = await twoDevices({
    authorize: (_, { user }) => allowed || user !== 'bob',
  });
  await bob.db.delete('job', 'j');
  await syncAll();
  const [held] = await bob.held();
  expect([held!.problem.code, await bob.db.count('job')]).toEqual(['FORBIDDEN', 1]);
  allowed = true;
  await bob.sync.resolve(held!.id);
  await syncAll();
  expect([await jobsAtHub(), await bob.db.count('job')]).toEqual([[], 0]);
});

test('a transaction that is too large is held, and those around it go up in smaller requests', async () => {
  const { bob, jobsAtHub } = await twoDevices({ limits: { requestBytes: 2000 } });
  for (const size of [900, 900, 3000, 900]) await bob.db.create('job', { title: 'x'.repeat(size) });
  await bob.sync.now();
  expect(await jobsAtHub()).toHaveLength(4);
  expect(await bob.held()).toMatchObject([{ problem: { code: 'LIMIT_EXCEEDED' } }]);
});

test('a policy resolves a collision at the hub, so nothing is held', async () => {
  const { ann, bob, syncAll } = await twoDevices({ policies: { job: 'mine' } });
  await ann.db.update('job', 'j', { title: 'Valve' });
  await bob.db.update('job', 'j', { title: 'Motor' });
  await bob.db.update('job', 'j', { title: 'Motor 2' });
  await syncAll();
  for (const { db, held } of [ann, bob])
    expect([(await db.get('job', 'j')).title, await held()]).toEqual(['Motor 2', []]);
});

test("a policy that answers 'hold' leaves the collision to the device", async () => {
  const { ann, bob, syncAll } = await twoDevices({ policies: { job: () => 'hold' } });
  await ann.db.update('job', 'j', { title: 'Valve' });
  await bob.db.update('job', 'j', { title: 'Motor' });
  await syncAll();
  expect(await bob.held()).toMatchObject([{ collisions: [{ mine: 'Motor', theirs: 'Valve' }] }]);
});

test('a run of refusals does not send the same transactions over and over', async () => {
  const { bob } = await twoDevices({ authorize: (_, { user }) => user !== 'bob' });
  for (let count = 0; count < 20; count++) await bob.db.create('job', { title: 'Refused' });
  let sent = 0;
  bob.network.send = async (request) => {
    sent += (await request.clone().json()).transactions?.length ?? 0;
    return bob.network.deliver(request);
  };
  await bob.sync.now();
  expect(await bob.status()).toMatchObject({ unsent: 0, held: 20 });
  expect(sent).toBeLessThan(3 * 20);
});

test('a transaction that takes a unique value waits for the held one that gave it up', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  await ann.db.create('tag', { id: 'old', name: 'a' });
  await syncAll();
  await ann.db.update('tag', 'old', { name: 'b' });
  await ann.db.create('tag', { name: 'z' });
  await bob.db.update('tag', 'old', { name: 'c' });
  await bob.db.create('tag', { name: 'A' });
  await bob.db.create('tag', { name: 'Z' });
  await syncAll();
  expect(await bob.held()).toMatchObject([
    { problem: { code: 'COLLISION' }, dependants: [{ changes: [{ new: { name: 'A' } }] }] },
    { problem: { code: 'UNIQUE', table: 'tag', field: 'name' }, dependants: [] },
  ]);
});
