import { expect, test, vi } from 'vitest';
import { failureOf } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { defineSchema, t, table } from '../../index.js';
import { Matches } from './matches.js';

const item = table({ id: t.integer(), rank: t.integer() }, { indexes: [['rank']] });
const schema = defineSchema({ version: 1, tables: { item } });

async function openItems(length: number) {
  const opened = await openTables(schema);
  const ids = Array.from({ length }, (_, id) => id);
  await opened.db.createMany(
    'item',
    ids.map((id) => ({ id, rank: id })),
  );
  return { ...opened, ids };
}

test.each([0, 255, 256, 257, 512, 600])(
  'forEach visits each of %i records once, though the body moves them and adds more',
  async (length) => {
    const { inBlock, ids } = await openItems(length);
    const visited: number[] = [];
    await inBlock((b) =>
      b.forEach('item', { orderBy: { rank: 'asc' } }, async (each, { id }) => {
        visited.push(id);
        await each.update('item', id, { rank: 1000 + id });
        await each.create('item', { id: 1000 + id, rank: 5000 });
      }),
    );
    expect(visited).toEqual(ids);
  },
);

test.each(['the body', 'another tab'])(
  'forEach follows what %s does to records ahead',
  async (who) => {
    const { db, inBlock, ids } = await openItems(300);
    const visited = new Map<number, number>();
    await inBlock((b) =>
      b.forEach('item', { where: { rank: { gte: 0 } } }, async (each, { id, rank }) => {
        visited.set(id, rank);
        if (id > 0) return;
        const on = who === 'the body' ? each : db;
        await on.deleteMany('item', { where: { id: { in: [1, 255, 256] } } });
        await on.updateMany('item', { where: { id: { in: [2, 257] } } }, { rank: -1 });
        await on.updateMany('item', { where: { id: { in: [3, 258] } } }, { rank: 7 });
      }),
    );
    expect(ids.filter((id) => !visited.has(id))).toEqual([1, 2, 255, 256, 257]);
    expect([visited.get(3), visited.get(258)]).toEqual([7, 7]);
  },
);

test('forEach still visits a record whose deletion was undone', async () => {
  const { inBlock, ids } = await openItems(300);
  const visited: number[] = [];
  await inBlock((b) =>
    b.forEach('item', async (each, { id }) => {
      visited.push(id);
      await each.deleteMany('item', { where: { id: id + 1 } });
      each.undo('next');
    }),
  );
  expect(visited).toEqual(ids);
});

test('a cursor moves both ways across pages, and skips what has gone', async () => {
  await (
    await openItems(600)
  ).inBlock(async (b) => {
    const cursor = await b.cursor('item');
    expect([cursor.length, cursor.position]).toEqual([600, -1]);
    await b.deleteMany('item', { where: { id: { in: [0, 256, 599] } } });
    const met = [
      await cursor.last(),
      await cursor.first(),
      await cursor.moveTo(255),
      await cursor.next(),
      await cursor.previous(),
      await cursor.moveTo(595),
    ];
    for await (const record of cursor) met.push(record);
    expect(met.map(({ id }) => id)).toEqual([598, 1, 255, 257, 255, 595, 596, 597, 598]);
    expect(cursor.position).toBe(600);
  });
});

test('a read past the end of a cursor leaves the loop around it', async () => {
  const { inBlock, ids } = await openItems(3);
  const visited: number[] = [];
  await inBlock(async (b) => {
    const cursor = await b.cursor('item');
    await b.repeat(async () => visited.push((await cursor.next()).id));
    await b.repeat(async () => visited.push((await cursor.previous()).id));
  });
  expect(visited).toEqual([...ids, ...ids.toReversed()]);
});

test('a cursor ends with the block that opened it', async () => {
  const { inBlock } = await openItems(1);
  const call = inBlock(async (b) => (await b.do((inner) => inner.cursor('item'))).next());
  expect((await failureOf(call)).code).toBe('BLOCK_ENDED');
});

test('a write tells only a few of many open cursors, and all of them still show it', async () => {
  const { inBlock, ids } = await openItems(100);
  const drop = vi.spyOn(Matches.prototype, 'drop');
  const ranks = await inBlock(async (b) => {
    const cursors = [];
    for (const id of ids) {
      cursors.push(await b.cursor('item', { where: { id } }));
      await cursors[id]!.first();
    }
    await b.updateMany('item', {}, { rank: -1 });
    const seen = [];
    for (const cursor of cursors) seen.push((await cursor.first()).rank);
    return seen;
  });
  expect(ranks).toEqual(ids.map(() => -1));
  expect(drop.mock.calls.length).toBeLessThanOrEqual(16 * ids.length);
});
