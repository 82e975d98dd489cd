import { expect, test } from 'vitest';
import { failureOf } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { defineSchema, sql, t, table } from '../../index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    part: table({ id: t.text() }),
    pick: table(
      { id: t.integer(), partId: t.ref('part').nullable(), note: t.text().nullable() },
      { temp: true, unique: [['note']], search: ['note'], relations: { part: { one: 'partId' } } },
    ),
    trace: table({ id: t.integer() }, { temp: 'noUndo' }),
  },
});

test('a temp table belongs to one context, takes no locks and is not broadcast', async () => {
  const { db, inBlock } = await openTables(schema);
  const events: unknown[] = [];
  db.bus.subscribe((event) => events.push(event));
  await inBlock(async (b) => {
    await b.create('pick', { id: 1, note: 'mine' });
    await b.update('pick', 1, { note: 'still mine' });
    await inBlock((other) => other.create('pick', { id: 1, note: 'still mine' }));
    expect(await b.list('pick', { lock: 'exclusive', search: 'mine' })).toHaveLength(1);
    expect(await b.locks()).toEqual([]);
  });
  await db.bus.drain();
  expect([await db.count('pick'), events]).toEqual([0, []]);
});

test('undo restores a temp table, unless it is noUndo', async () => {
  await (
    await openTables(schema)
  ).inBlock(async (b) => {
    const pick = await b.create('pick', { id: 1 });
    await b.transaction(async (tx) => {
      await tx.update('pick', 1, { note: 'undone' });
      await tx.create('trace', { id: 1 });
      await tx.create('pick', { id: 2 });
      tx.undo('leave');
    });
    expect([pick.note, await b.count('pick'), await b.count('trace')]).toEqual([null, 1, 1]);
  });
});

test('a statement is all or nothing on a noUndo table too', async () => {
  await (
    await openTables(schema)
  ).inBlock(async (b) => {
    expect((await failureOf(b.createMany('trace', [{ id: 1 }, { id: 1 }]))).code).toBe('UNIQUE');
    expect(await b.count('trace')).toBe(0);
  });
});

test('a temp record can include a stored one, but does not keep it from being deleted', async () => {
  await (
    await openTables(schema)
  ).inBlock(async (b) => {
    await b.create('part', { id: 'a' });
    await b.create('pick', { id: 1, partId: 'a' });
    const partOfPick = async () => (await b.get('pick', 1, { include: { part: true } })).part;
    expect(await partOfPick()).toEqual({ id: 'a' });
    await b.delete('part', 'a');
    expect(await partOfPick()).toBe(null);
  });
});

test('SQL text is told that it cannot reach a temp table', async () => {
  const { db } = await openTables(schema);
  expect((await failureOf(db.query(sql`SELECT * FROM pick`))).code).toBe('SQL_REFUSED');
});
