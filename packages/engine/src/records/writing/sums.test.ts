import { expect, test } from 'vitest';
import { failureOf, openForTest } from '../../../testing/open-for-test.js';
import { defineApp, defineSchema, t, table } from '../../index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    meter: table({
      count: t.integer().default(1),
      big: t.bigint().default(2n ** 60n),
      level: t.real().default(0.5),
      price: t.decimal({ scale: 2 }).default('0.10'),
      spare: t.integer().nullable(),
      label: t.text().default('a'),
      extra: t.json().nullable(),
    }),
  },
});

async function open(app = defineApp({ schema })) {
  const opened = await openForTest(app);
  await opened.db.create('meter', { id: 'm' });
  return opened;
}

test('an increment adds exactly in each numeric type, and is stored', async () => {
  const { db, reopen } = await open();
  const sums = { count: -1, big: 2n ** 60n + 1n, level: 0.75, price: '-0.20' };
  expect(
    await db.update('meter', 'm', {
      count: { increment: -2 },
      big: { increment: 1n },
      level: { increment: 0.25 },
      price: { increment: '-0.3' },
    }),
  ).toMatchObject(sums);
  expect(await (await reopen()).db.get('meter', 'm')).toMatchObject(sums);
});

test('updateMany adds to the value of each record, and concurrent increments all count', async () => {
  const { db } = await open();
  await db.create('meter', { id: 'n', count: 10 });
  const patch = { count: { increment: 1 } };
  await Promise.all([
    db.updateMany('meter', {}, patch),
    db.update('meter', 'm', patch),
    db.update('meter', 'm', patch),
  ]);
  expect((await db.list('meter')).map(({ count }) => count)).toEqual([4, 11]);
});

test('a trigger sees the sum', async () => {
  const seen: unknown[] = [];
  const { db } = await open(
    defineApp({
      schema,
      triggers: { meter: { write: (_, meter) => void seen.push(meter.count) } },
    }),
  );
  await db.update('meter', 'm', { count: { increment: 2 } });
  expect(seen).toEqual([1, 3]);
});

test('in a JSON column, an object with an increment is a value', async () => {
  const { db } = await open();
  expect((await db.update('meter', 'm', { extra: { increment: 1 } })).extra).toEqual({
    increment: 1,
  });
});

test.each([
  ['spare', { increment: 1 }],
  ['label', { increment: 'b' }],
  ['count', { increment: 0.5 }],
  ['count', { increment: null }],
  ['count', { increment: 1, other: 1 }],
  ['count', { increment: Number.MAX_SAFE_INTEGER }],
  ['big', { increment: 2n ** 63n - 1n }],
  ['level', { increment: NaN }],
])('%s refuses %o, and nothing changes', async (field, value) => {
  const { db } = await open();
  const before = await db.get('meter', 'm');
  expect(await failureOf(db.update('meter', 'm', { [field]: value }))).toMatchObject({
    code: 'VALIDATION',
    field,
  });
  expect(await db.get('meter', 'm')).toEqual(before);
});
