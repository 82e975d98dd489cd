import { describe, expect, test } from 'vitest';
import { defineApp } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { schema, stockApp, twoVans } from '../../testing/stock-app.js';

describe.each(['merge', 'serializable'] as const)('with %s isolation', (isolation) => {
  test('increments of each numeric type commute', async () => {
    const { ann, bob, syncAll } = await twoVans(stockApp, { isolation });
    const patch = {
      count: { increment: -2 },
      level: { increment: 0.25 },
      price: { increment: '0.10' },
    };
    for (const { db } of [ann, bob, bob]) await db.update('meter', 'm', patch);
    await syncAll();
    for (const { db, held } of [ann, bob]) {
      expect(await db.get('meter', 'm')).toMatchObject({ count: 4, level: 1.25, price: '1.30' });
      expect(await held()).toEqual([]);
    }
  });

  test("the column's check judges the sum at the hub", async () => {
    const { ann, bob, syncAll } = await twoVans(stockApp, { isolation });
    for (const { db } of [ann, bob]) await db.update('meter', 'm', { count: { increment: -6 } });
    await syncAll();
    expect(await bob.db.get('meter', 'm')).toMatchObject({ count: 4 });
    expect(await bob.held()).toMatchObject([{ problem: { code: 'VALIDATION', field: 'count' } }]);
  });

  test('an increment whose answer is lost counts once', async () => {
    const { ann, bob, syncAll, stocks } = await twoVans(stockApp, { isolation });
    await ann.db.update('part', 'seal', { stock: 20 });
    await ann.sync.now();
    await bob.db.update('part', 'seal', { stock: { increment: -1 } });
    bob.network.cutOnTheWayBack();
    await failureOf(bob.sync.now());
    bob.network.reconnect();
    await syncAll();
    expect(await stocks()).toEqual([19, 19, 19]);
  });
});

test.each([
  [false, 2],
  [true, 3],
])(
  'an increment is a read only if the call uses its result (%s)',
  async (usesResult, expectedRuns) => {
    let runs = 0;
    const app = defineApp({
      schema,
      procedures: {
        async take(b) {
          runs += 1;
          const part = await b.update('part', 'seal', { stock: { increment: -1 } });
          return usesResult ? part.stock : undefined;
        },
      },
    });
    const { ann, bob, syncAll, stocks } = await twoVans(app);
    for (const { db } of [ann, bob]) await db.call.take();
    await syncAll();
    expect([runs, await stocks()]).toEqual([expectedRuns, [8, 8, 8]]);
  },
);
