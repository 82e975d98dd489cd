import { expect, test } from 'vitest';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { defineApp, defineSchema, t, table } from '../index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    job: table({}, { relations: { parts: { many: 'part', through: 'usage' } } }),
    part: table({}),
    usage: table({ jobId: t.ref('job'), partId: t.ref('part'), qty: t.integer().default(1) }),
  },
});

test('rows that pair the same records but have data of their own are merged one by one', async () => {
  const { db } = await openForTest(defineApp({ schema }));
  const ends = { jobId: (await db.create('job', {})).id, partId: (await db.create('part', {})).id };
  const latest = async () => (await db.history({ limit: 1 }))[0]!.seq;
  const quantities = async () => (await db.list('usage')).map(({ qty }) => qty);
  await db.create('usage', { ...ends, qty: 2 });
  const { id } = await db.create('usage', { ...ends, qty: 3 });

  await db.revert(await latest());
  expect(await quantities()).toEqual([2]);
  await db.revert(await latest());
  expect(await quantities()).toEqual([2, 3]);

  const created = await latest();
  await db.update('usage', id, { qty: 4 });
  expect((await failureOf(db.revert(created))).collisions).toMatchObject([{ field: 'qty' }]);
});
