import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openTables } from '../../../testing/open-tables.js';
import { type DataAccess, defineSchema, type Query, sql, t, table } from '../../index.js';

const note = table(
  { id: t.integer(), title: t.text(), body: t.text().nullable() },
  { search: ['title', 'body'] },
);
const schema = defineSchema({ version: 1, tables: { note } });

const found = async (
  on: DataAccess<typeof schema>,
  search: Query<typeof schema, 'note'>['search'],
) => (await on.list('note', { search })).map(({ id }) => id);

async function openNotes(...titles: string[]) {
  const opened = await openTables(schema);
  await opened.db.createMany(
    'note',
    titles.map((title, id) => ({ id, title })),
  );
  return opened;
}

test('all words must occur, in any column, whole or as beginnings', async () => {
  const { db } = await openNotes('Pump leaks', 'Pumpkin');
  await db.update('note', 0, { body: 'in the cellar' });
  expect(await found(db, 'cellar pump')).toEqual([0]);
  expect(await found(db, 'pump roof')).toEqual([]);
  expect(await found(db, { words: 'pum', prefix: true })).toEqual([0, 1]);
  expect(await found(db, ' ?! ')).toEqual([]);
  expect(await db.count('note', { search: { words: 'pum', prefix: true }, where: { id: 1 } })).toBe(
    1,
  );
});

test.each([
  ['Café', 'CAFE', true],
  ['Cafe\u0301', 'café', true],
  ['Hauptstraße', 'HAUPTSTRASSE', true],
  ['Οδός', 'ΟΔΟΣ', true],
  ['НАСОС', 'насос', true],
  ['pump🤖', 'pump', true],
  ['a\0b_c', 'c b', true],
  ['काम', 'काम', true],
  ['काम', 'कीमा', false],
  ['мой', 'мои', false],
])('a search in %j for %j gives %s', async (title, words, expected) => {
  const { db } = await openNotes(title);
  expect(await db.exists('note', { search: words })).toBe(expected);
});

test('the words of query syntax are words', async () => {
  const { db } = await openNotes('pump', 'valve', 'pump or valve, not near');
  for (const words of ['pump OR valve', 'pump NOT valve', 'pump -valve', 'pump NEAR "valve']) {
    expect(await found(db, words)).toEqual([2]);
  }
  expect(await found(db, 'pu*')).toEqual([]);
  expect(await found(db, 'words:pump')).toEqual([]);
});

test('any text finds itself', async () => {
  const { db } = await openNotes('');
  const unit = fc.oneof(
    fc.constantFrom(...'"*()^-: '.split(''), ' AND '),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  const property = fc.asyncProperty(fc.string({ unit }), fc.boolean(), async (text, prefix) => {
    const words = `${text} x`;
    await db.update('note', 0, { title: words });
    expect(await found(db, { words, prefix })).toEqual([0]);
  });
  await fc.assert(property, { seed: 3, numRuns: 200 });
});

test('the index follows undo, SQL text, replay and checkpoints', async () => {
  const { db, inBlock, reopen } = await openNotes('old', 'old', 'old');
  await inBlock(async (b) => {
    await b.execute(sql`UPDATE note SET title = 'new' WHERE id = 0`);
    await b.execute(sql`REPLACE INTO note (id, title) VALUES (1, 'new')`);
    await b.transaction(async (tx) => {
      await tx.delete('note', 2);
      expect(await found(tx, 'old')).toEqual([]);
      tx.undo('leave');
    });
    expect(await found(db, 'new')).toEqual([]);
    expect(await found(b, 'new')).toEqual([0, 1]);
  });
  const replayed = await reopen();
  await replayed.engine.data.checkpointer.run();
  for (const open of [() => replayed, replayed.reopen]) {
    const again = (await open()).db;
    expect([await found(again, 'new'), await found(again, 'old')]).toEqual([[0, 1], [2]]);
  }
});

test.each(['draft', { words: 'dra', prefix: true }])(
  'a record that stops matching %j while a statement waits for it is left alone',
  async (search) => {
    const { db, engine } = await openNotes('Draft', 'Second draft', 'Other');
    const editor = await db.begin();
    await editor.update('note', 0, { title: 'Final redraft' });
    await editor.update('note', 1, { body: 'Still one' });
    const deleting = db.deleteMany('note', { search });
    await expect.poll(() => engine.hasLockWaits).toBe(true);
    await editor.commit();
    expect(await deleting).toBe(1);
    expect(await db.list('note')).toMatchObject([{ id: 0 }, { id: 2 }]);
  },
);
