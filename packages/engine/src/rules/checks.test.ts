import * as v from 'valibot';
import { expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { defineSchema, sql, t, table } from '../index.js';

async function openVisits() {
  const judged: string[] = [];
  const visit = table({
    id: t.integer().default(1),
    email: t
      .text()
      .check(v.pipe(v.string(), v.email('That is no address.')))
      .nullable(),
    code: t
      .text()
      .check(async (code) => code !== 'taken')
      .nullable(),
    start: t
      .integer()
      .default(0)
      .check((start) => (judged.push('start'), start >= 0 || 'Too early.')),
    end: t.integer().default(9),
  }).check(['start', 'end'], ({ start, end }) => (judged.push('span'), start <= end));
  return { ...(await openTables(defineSchema({ version: 1, tables: { visit } }))), judged };
}

test.each([
  [{ email: 'nobody' }, 'email', 'nobody', 'That is no address.'],
  [{ code: 'taken' }, 'code', 'taken', 'refuses'],
  [{ start: -1 }, 'start', -1, 'Too early.'],
  [{ start: 10 }, 'start', { start: 10, end: 9 }, 'refuses'],
])('a check refuses %j in create and in update', async (values, field, value, words) => {
  const { db } = await openVisits();
  const before = await db.create('visit', { email: 'a@example.com', code: 'free' });
  for (const call of [
    () => db.create('visit', { id: 2, ...values }),
    () => db.update('visit', 1, values),
  ]) {
    const error = await failureOf(call);
    expect(error).toMatchObject({ code: 'VALIDATION', table: 'visit', field, value });
    expect(error.message).toContain(words);
  }
  expect(await db.list('visit')).toEqual([before]);
});

test('only the checks of touched fields run', async () => {
  const { db, judged } = await openVisits();
  await db.create('visit', {});
  expect(judged.splice(0)).toEqual(['start', 'span']);
  await db.update('visit', 1, { code: 'x', start: 0 });
  expect(judged).toEqual([]);
  await db.update('visit', 1, { end: 5 });
  expect(judged).toEqual(['span']);
});

test('SQL text passes the same checks', async () => {
  const { db } = await openVisits();
  const error = await failureOf(db.execute(sql`INSERT INTO visit (start) VALUES (-1)`));
  expect(error).toMatchObject({ code: 'VALIDATION', field: 'start', value: -1 });
});

test('a unique key holds any number of nulls, also as one of its columns', async () => {
  const seat = table(
    { id: t.integer(), row: t.integer(), place: t.integer().nullable() },
    { unique: [['place'], ['row', 'place']] },
  );
  const { db } = await openTables(defineSchema({ version: 1, tables: { seat } }));
  // Nor does a null lock anything: this transaction stays open.
  await (await db.begin()).create('seat', { id: 1, row: 1 });
  await db.create('seat', { id: 2, row: 1 }, { wait: 0 });
  await db.create('seat', { id: 3, row: 1 });
  expect(await db.count('seat', { where: { place: null } })).toBe(2);
});
