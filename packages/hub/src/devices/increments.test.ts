import { describe, expect, test } from 'vitest';
import { defineApp, defineSchema, t, table } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { openHub } from '../../testing/open-hub.js';
import { schema, stockApp, tables, twoVans } from '../../testing/stock-app.js';
import { openDevice } from '../../testing/synced-device.js';
import { freshDatabase } from '../../testing/test-database.js';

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

const inHundredths = (fields: any) => ({ ...fields, count: fields.count * 100 });

test.each([
  ['keeps its amount at a new scale', undefined, { count: 12, price: '1.500' }, []],
  [
    'survives a translation that builds a new edit',
    ({ op, table, key, base, values }: any) => ({ op, table, key, base, values }),
    { count: 12, price: '1.500' },
    [],
  ],
  [
    'is held if a translation changes its unit',
    (edit: any) => ({ ...edit, base: inHundredths(edit.base), values: inHundredths(edit.values) }),
    { count: 11, price: '1.000' },
    [{ problem: { code: 'VERSION_CHANGED' } }],
  ],
])('an increment from before a migration %s', async (_, translate, meterAtHub, held) => {
  const database = await freshDatabase();
  const { ann, bob, scope } = await twoVans(stockApp, { database });
  await ann.db.update('meter', 'm', { count: { increment: 1 } });
  await ann.sync.now();
  await bob.db.update('meter', 'm', { count: { increment: 1 }, price: { increment: '0.50' } });
  await bob.engine.close();

  const meter = table({
    count: t.integer(),
    level: t.real(),
    price: t.decimal({ scale: 3 }),
    spare: t.integer().nullable(),
  });
  const next = defineApp({ schema: defineSchema({ version: 2, tables: { ...tables, meter } }) });
  const { hub } = await openHub(
    { schema: next.schema, migrations: translate && { 2: { translate } } },
    database,
  );
  const who = { user: 'bob', scope };
  const upgraded = await openDevice(hub, who, next, { store: bob.store });
  await upgraded.sync.now();
  expect(await hub.transaction(who, (tx) => tx.get('meter', 'm'))).toMatchObject(meterAtHub);
  expect(await upgraded.held()).toMatchObject(held);
});
