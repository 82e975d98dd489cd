import type { Page } from '@playwright/test';
import { schema } from '../site/schema.js';
import { serveHub } from '../support/hub.js';
import { counterIn, expect, roleOf, test } from '../support/test.js';

const WHO = { user: 'ann', scope: 'team' };

const statusIn = (page: Page) => page.evaluate(() => hf.until(hf.syncOf(db).status, Boolean));

test('only the leader talks to the hub, and the next one goes on with the headers', async ({
  tab,
}) => {
  const workers = new Set<string | null>();
  const served = await serveHub(process.env.SITE_URL!, {
    schema,
    authenticate({ headers }) {
      workers.add(headers.get('x-worker'));
      return headers.get('authorization') === 'Bearer ann' ? WHO : undefined;
    },
  });
  const { hub } = served;
  const counters = () => hub.transaction(WHO, (tx) => tx.list('counter'));
  try {
    const options = { variant: 'synced', hub: served.url } as const;
    const [leader, follower] = [await tab(options), await tab(options)];
    await follower.evaluate(() => db.call.increment('visits'));
    await expect
      .poll(() => statusIn(follower))
      .toMatchObject({ state: 'failed', problem: { code: 'UNAUTHENTICATED' }, unsent: 1 });

    await follower.evaluate(() => hf.syncOf(db).setHeaders({ authorization: 'Bearer ann' }));
    await expect
      .poll(() => statusIn(follower))
      .toMatchObject({ state: 'idle', unsent: 0, lastSuccess: expect.any(Date) });
    expect(await counters()).toEqual([{ id: 'visits', value: 1 }]);
    expect(await roleOf(follower)).toBe('follower');
    expect(workers.size).toBe(1);

    // The next leader inherits a transaction that the hub has not seen.
    served.answer = async () => new Response(null, { status: 503 });
    await leader.evaluate(() => db.call.increment('visits'));
    await leader.close();
    served.answer = hub.fetch;
    await expect.poll(counters).toEqual([{ id: 'visits', value: 2 }]);
    await hub.transaction(WHO, (tx) => tx.update('counter', 'visits', { value: 10 }));
    await expect.poll(() => counterIn(follower, 'visits')).toBe(10);
    expect(await roleOf(follower)).toBe('leader');
    expect(workers.size).toBe(2);
  } finally {
    await served.close();
  }
});

test('a leader that closes in the middle of a second run loses nothing and applies nothing twice', async ({
  tab,
}) => {
  const served = await serveHub(process.env.SITE_URL!, { schema, authenticate: () => WHO });
  const { hub } = served;
  try {
    const options = { variant: 'serializable', hub: served.url } as const;
    const [leader, follower] = [await tab(options), await tab(options)];
    await follower.evaluate(async () => {
      await db.create('counter', { id: 'visits' });
      await hf.syncOf(db).now();
      for (let calls = 0; calls < 3; calls++) await db.call.incrementThenWait('visits');
    });
    await hub.transaction(WHO, (tx) => tx.update('counter', 'visits', { value: 10 }));

    // The first call runs again to its end, and the second stops after its writes.
    await follower.evaluate(
      () =>
        new Promise<void>((held) => {
          void navigator.locks.request('after visits 12', () => {
            held();
            return new Promise((release) => (kept = release));
          });
        }),
    );
    await leader.evaluate(() => void hf.outcomeOf(hf.syncOf(db).now()));
    const awaitedLocks = () =>
      follower.evaluate(async () => (await navigator.locks.query()).pending!.map((it) => it.name));
    await expect.poll(awaitedLocks).toContain('after visits 12');
    await leader.close();
    await expect.poll(() => roleOf(follower)).toBe('leader');
    expect(await counterIn(follower, 'visits')).toBe(3);

    await follower.evaluate(() => (kept(), hf.syncOf(db).now()));
    const expected = [13, ['visits 11', 'visits 12', 'visits 13']];
    const textsOf = (notes: { text: string }[]) => notes.map(({ text }) => text).sort();
    const atHub = await hub.transaction(WHO, async (tx) => [
      (await tx.get('counter', 'visits')).value,
      textsOf(await tx.list('note')),
    ]);
    expect(atHub).toEqual(expected);
    const notes = await follower.evaluate(() => db.list('note'));
    expect([await counterIn(follower, 'visits'), textsOf(notes)]).toEqual(expected);
    expect(await statusIn(follower)).toMatchObject({ unsent: 0, held: 0 });
    expect(await follower.evaluate(() => hf.until(hf.syncOf(db).reruns, Boolean))).toMatchObject(
      [1, 2, 3].map((first) => ({ before: { result: first }, after: { result: first + 10 } })),
    );
  } finally {
    await served.close();
  }
});

test('a call that never ends when it runs again is stopped and held, and sync goes on', async ({
  tab,
}) => {
  const served = await serveHub(process.env.SITE_URL!, { schema, authenticate: () => WHO });
  try {
    const page = await tab({ variant: 'serializable', hub: served.url });
    await page.evaluate(async () => {
      await db.create('counter', { id: 'visits' });
      await hf.syncOf(db).now();
      await db.call.incrementOrHang('visits');
    });
    await served.hub.transaction(WHO, (tx) => tx.update('counter', 'visits', { value: 10 }));

    await page.evaluate(() => hf.syncOf(db).now());
    expect(await statusIn(page)).toMatchObject({ unsent: 0, held: 1 });
    expect(await counterIn(page, 'visits')).toBe(10);
    expect(await page.evaluate(() => hf.workersStarted)).toBe(2);
  } finally {
    await served.close();
  }
});
