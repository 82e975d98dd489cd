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
