import { expect, test } from 'vitest';
import { defineApp } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { schema, take, twoVans } from '../../testing/stock-app.js';
import { current } from '../../testing/synced-device.js';

const app = defineApp({
  schema,
  procedures: {
    take,
    async addPart(b, sku: string) {
      await b.create('part', { sku, stock: await b.count('job') });
    },
  },
});

test('a call whose answer was lost does not run again on a snapshot that includes it', async () => {
  const { hub, office, bob } = await twoVans(app);
  await bob.db.call.addPart('belt');
  await bob.db.call.addPart('valve');
  bob.network.cutOnTheWayBack();
  await failureOf(bob.sync.now());
  await hub.transaction(office, (tx) => tx.update('part', 'seal', { stock: 3 }));
  await hub.prune({ days: 0 });

  // The hub may answer only the start of a batch, and the rest then waits for a pull.
  bob.network.send = async (request) => {
    if (!request.url.endsWith('push')) return bob.network.deliver(request);
    const answer = await (await bob.network.deliver(request)).json();
    return Response.json({ ...answer, outcomes: answer.outcomes.slice(0, 1) });
  };
  await bob.sync.now();
  expect(await bob.status()).toMatchObject({ unsent: 0, held: 0 });
  expect(await bob.db.count('part')).toBe(3);
});

test('a call whose first run the hub has applied leaves no notice of a later run', async () => {
  const { ann, bob, syncAll, stocks } = await twoVans(app, { stock: 3 });
  await ann.db.call.take(2);
  await bob.db.call.take(2);
  await syncAll();
  await ann.db.update('part', 'seal', { stock: 10 });
  await syncAll();

  expect(await bob.db.with({ description: 'applied' }).call.take(1)).toBe(9);
  bob.network.cutOnTheWayBack();
  await failureOf(bob.sync.now());
  await bob.sync.rerun((await bob.held())[0]!.id);
  bob.network.reconnect();
  await syncAll();
  expect(await stocks()).toEqual([7, 7, 7]);
  expect((await current(bob.sync.reruns)).filter((it) => it.description === 'applied')).toEqual([]);
});
