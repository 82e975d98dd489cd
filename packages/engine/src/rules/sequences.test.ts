import { expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { defineSchema, sql, t, table } from '../index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    invoice: table({ number: t.integer().sequence('invoice') }),
    ticket: table({ id: t.integer().sequence('down') }),
  },
  sequences: {
    invoice: { start: 100, step: 10 },
    down: { start: 2, step: -1, limit: 1 },
    round: { limit: 2, cycle: true },
  },
});

test('a sequence follows its start, step, limit and cycle', async () => {
  const { db } = await openTables(schema);
  expect(await db.currentValue('down')).toBeUndefined();
  const drawn = [];
  for (const name of ['down', 'down', 'round', 'round', 'round'] as const) {
    drawn.push(await db.nextValue(name));
  }
  expect(drawn).toEqual([2, 1, 1, 2, 1]);
  expect(await failureOf(db.nextValue('down'))).toMatchObject({ code: 'LIMIT_EXCEEDED', limit: 1 });
  expect(await db.currentValue('down')).toBe(1);
  expect((await failureOf(db.nextValue('toString' as never))).code).toBe('INVALID_QUERY');
});

test('no number comes twice, after undo, replay or a checkpoint', async () => {
  const { db, inBlock, reopen } = await openTables(schema);
  await inBlock(async (b) => (await b.create('invoice', {}), b.undo('leave')));
  expect(await db.nextValue('invoice')).toBe(110);
  const replayed = await reopen();
  expect((await replayed.db.create('invoice', {})).number).toBe(120);
  await replayed.engine.data.checkpointer.run();
  expect(await (await replayed.reopen()).db.nextValue('invoice')).toBe(130);
});

test('a number that is written by hand is never handed out', async () => {
  const { db, reopen } = await openTables(schema);
  const { id } = await db.create('invoice', { number: 125 });
  expect(await db.nextValue('invoice')).toBe(130);
  await db.update('invoice', id, { number: 140 });
  expect(await (await reopen()).db.nextValue('invoice')).toBe(150);
});

test('SQL text draws from a sequence, for a key too', async () => {
  const { db } = await openTables(schema);
  await db.executeBatch([
    sql`INSERT INTO invoice DEFAULT VALUES`,
    sql`INSERT INTO ticket DEFAULT VALUES`,
  ]);
  expect(await db.list('invoice')).toMatchObject([{ number: 100 }]);
  expect(await db.list('ticket')).toEqual([{ id: 2 }]);
});
