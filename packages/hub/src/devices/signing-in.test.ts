import { expect, onTestFinished, test, vi } from 'vitest';
import { failureOf, gate, openForTest } from '../../../engine/testing/open-for-test.js';
import { syncOf, syncWith } from '../../../sync/src/index.js';
import { headersOf } from '../../testing/header-identity.js';
import { current } from '../../testing/synced-device.js';
import { app, twoDevices } from '../../testing/two-devices.js';

/** A device that syncs by itself and has no headers yet. `before` runs ahead of each request. */
async function justOpened(before: (request: number) => unknown = () => {}) {
  const { hub, scope } = await twoDevices();
  // The shortest pauses between failures.
  const random = vi.spyOn(Math, 'random').mockReturnValue(0);
  onTestFinished(() => random.mockRestore());
  /** The problem that the engine had to show as each request began. */
  const problems: unknown[] = [];
  const fetch = async (request: Request) => {
    const { sync } = await opening;
    problems.push((await current(sync.status)).problem?.code);
    await before(problems.length);
    return hub.fetch(request);
  };
  const opening = openForTest({ ...app, sync: syncWith({ url: 'http://hub.test', fetch }) }).then(
    ({ db }) => ({ sync: syncOf(db) }),
  );
  const { sync } = await opening;
  return { sync, problems, signIn: () => sync.setHeaders(headersOf({ user: 'cy', scope })) };
}

test('a page that sets its headers after the first round is never asked to sign in', async () => {
  const signedIn = gate();
  const cy = await justOpened(
    (request): unknown => request === 2 && cy.signIn().then(signedIn.open),
  );
  await signedIn.opened;
  await cy.sync.now();
  expect(new Set(cy.problems)).toEqual(new Set([undefined]));
});

test('a page that sets none is asked after the third round', async () => {
  const { sync, problems } = await justOpened();
  await current(sync.status, ({ problem }) => problem?.code === 'UNAUTHENTICATED');
  expect(problems.slice(0, 3)).toEqual([undefined, undefined, undefined]);
});

test('a page that calls now() without headers is asked at once', async () => {
  const { sync } = await justOpened();
  expect((await failureOf(sync.now())).code).toBe('UNAUTHENTICATED');
  expect(await current(sync.status)).toMatchObject({ state: 'failed' });
});

test('a round that is turned away for headers which have been replaced goes on with the new ones', async () => {
  const { bob, scope, jobsAtHub } = await twoDevices();
  await bob.db.create('job', { title: 'New' });
  await bob.sync.setHeaders({});
  bob.network.send = async (request) => {
    bob.network.reconnect();
    await bob.sync.setHeaders(headersOf({ user: 'bob', scope }));
    return bob.network.deliver(request);
  };
  await bob.sync.now();
  expect(await jobsAtHub()).toHaveLength(2);
});
