import { expect, test } from 'vitest';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { headersOf } from '../../testing/header-identity.js';
import { twoDevices } from '../../testing/two-devices.js';

const loginPage = async () =>
  new Response('<h1>Sign in</h1>', { headers: { 'content-type': 'text/html' } });

test('a page that comes in place of a file is not taken for the file', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  const { photo } = await ann.db.update('job', 'j', { photo: new Blob(['picture']) });
  await syncAll();
  bob.network.send = loginPage;
  expect((await failureOf(bob.db.readFile(photo!))).code).toBe('HUB_FAILED');
  bob.network.reconnect();
  expect(await (await bob.db.readFile(photo!)).text()).toBe('picture');
});

test('a page that answers an upload does not count as the hub having the file', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  const { photo } = await bob.db.update('job', 'j', { photo: new Blob(['picture']) });
  bob.network.send = (request) =>
    request.method === 'PUT' ? loginPage() : bob.network.deliver(request);
  expect((await failureOf(bob.sync.now())).code).toBe('HUB_FAILED');
  bob.network.reconnect();
  await syncAll();
  expect(await bob.held()).toEqual([]);
  expect(await (await ann.db.readFile(photo!)).text()).toBe('picture');
});

test('no file goes to another scope that the user has signed in to', async () => {
  const { bob, scope, jobsAtHub } = await twoDevices();
  const { photo } = await bob.db.update('job', 'j', { photo: new Blob(['picture']) });
  await bob.sync.setHeaders(headersOf({ user: 'bob', scope: crypto.randomUUID() }));
  expect((await failureOf(bob.sync.now())).code).toBe('SYNC_MISMATCH');
  expect(bob.network.routes).not.toContain('files');
  await bob.sync.setHeaders(headersOf({ user: 'bob', scope }));
  await bob.sync.now();
  expect(await jobsAtHub()).toMatchObject([{ photo }]);
});

test('the files of one transaction get through a line that carries one at a time', async () => {
  const { bob, jobsAtHub } = await twoDevices();
  const jobs = ['a', 'b', 'c'].map((title) => ({ title, photo: new Blob([title]) }));
  await bob.db.createMany('job', jobs);
  for (const _ of jobs) {
    bob.network.send = (request) => {
      if (request.method === 'PUT') bob.network.cut();
      return bob.network.deliver(request);
    };
    await failureOf(bob.sync.now());
  }
  bob.network.reconnect();
  bob.network.routes.length = 0;
  await bob.sync.now();
  expect([bob.network.routes, (await jobsAtHub()).length]).toEqual([['push', 'pull'], 4]);
});

test('a transaction that takes up an unsent file waits for the one that brought it', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  await ann.db.update('job', 'j', { title: 'Valve' });
  await bob.db.update('job', 'j', { title: 'Motor' });
  const { photo } = await bob.db.update('job', 'j', { title: 'Fan', photo: new Blob(['picture']) });
  await bob.db.create('job', { id: 'copy', title: 'Copy', photo });
  await syncAll();
  for (let held; (held = (await bob.held())[0]); await syncAll()) {
    expect(held.problem.code).toBe('COLLISION');
    expect(await bob.held()).toHaveLength(1);
    await bob.sync.discard(held.id);
  }
  expect(await (await ann.db.readFile((await ann.db.get('job', 'copy')).photo!)).text()).toBe(
    'picture',
  );
});

test('a damaged file holds its transaction, and other work goes on', async () => {
  const { bob, jobsAtHub } = await twoDevices();
  const { photo } = await bob.db.update('job', 'j', { photo: new Blob(['picture']) });
  await bob.db.create('job', { title: 'Later' });
  const put = [[`sync:file:${photo!.id}`, new Uint8Array(40)]] as const;
  await bob.store.write(bob.engine.epoch, { put, delete: [] });
  await bob.sync.now();
  expect(await bob.held()).toMatchObject([{ problem: { code: 'NOT_FOUND' } }]);
  expect(await jobsAtHub()).toHaveLength(2);
});

test('a file comes down in the middle of a transaction that has written', async () => {
  const { ann, bob, syncAll } = await twoDevices();
  const { photo } = await ann.db.update('job', 'j', { photo: new Blob(['picture']) });
  await syncAll();
  await bob.db.transaction(async (tx) => {
    await tx.update('job', 'j', { title: 'Valve' });
    await tx.update('job', 'j', { note: await (await tx.readFile(photo!)).text() });
  });
  await syncAll();
  expect(await ann.db.get('job', 'j')).toMatchObject({ title: 'Valve', note: 'picture' });
});

test('a file that the hub has dropped meanwhile is not found', async () => {
  const { hub, scope, ann, bob, syncAll } = await twoDevices();
  const { photo } = await ann.db.update('job', 'j', { photo: new Blob(['picture']) });
  await syncAll();
  await ann.db.delete('job', 'j');
  await ann.sync.now();
  await hub.prune({ days: 0, fileDays: 0, scope });
  expect((await failureOf(bob.db.readFile(photo!))).code).toBe('NOT_FOUND');
});
