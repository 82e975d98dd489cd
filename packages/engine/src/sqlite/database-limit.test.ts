import { expect, test, vi } from 'vitest';
import { backup, restore } from '../../../transfer/src/whole-database.js';
import { limitedStore } from '../../testing/limited-store.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { version } from '../../testing/versions.js';
import { watchedStore } from '../../testing/watched-store.js';
import { limits } from '../errors/limits.js';
import { sql, t, table } from '../index.js';

const LIMIT = 256 * 1024;
const lowerLimit = (bytes = LIMIT) =>
  vi.spyOn(limits.database, 'most', 'get').mockReturnValue(bytes);

const columns = { id: t.integer(), text: t.text() };
const app = version(1, { note: table(columns) });
const notes = (from: number, count: number) =>
  Array.from({ length: count }, (_, at) => ({ id: from + at, text: 'x'.repeat(200) }));

/** A database that has just refused a row. They went in by key, which packs the pages fullest. */
async function full(store = watchedStore().store) {
  lowerLimit();
  const opened = await openForTest(app, store);
  let count = await opened.db.createMany('note', notes(0, 1000));
  const refusal = await failureOf(async () => {
    for (; count < 2000; count++) await opened.db.createMany('note', notes(count, 1));
  });
  return { ...opened, count, refusal };
}

test('SQLite is held to 1 GiB', async () => {
  const { connection } = (await openForTest(app)).engine.data.shared;
  const [pages, size] = ['max_page_count', 'page_size'].map((it) =>
    connection.value(`PRAGMA ${it}`),
  );
  expect(Number(pages) * Number(size)).toBe(2 ** 30);
});

test('a write past the limit is refused whole with the limit, and a delete makes room', async () => {
  const { db, count, refusal, reopen } = await full();
  const refusals = [
    refusal,
    await failureOf(db.execute(sql`INSERT INTO note SELECT id + 5000, text FROM note`)),
    await failureOf(db.updateMany('note', {}, { text: 'y'.repeat(400) })),
  ];
  for (const error of refusals) {
    expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', limit: LIMIT });
    expect(error.message).toContain('262,144 bytes in a database');
  }
  expect(await db.list('note')).toEqual(notes(0, count));

  await db.deleteMany('note', { where: { id: { lt: 200 } } });
  await db.createMany('note', notes(count, 100));
  expect(await (await reopen()).db.list('note')).toEqual(notes(200, count - 100));
});

test('a transaction that catches the refusal keeps what it wrote before', async () => {
  lowerLimit();
  const { db, reopen } = await openForTest(app);
  await db.transaction(async (tx) => {
    await tx.createMany('note', notes(0, 10));
    expect((await failureOf(tx.createMany('note', notes(10, 2000)))).code).toBe('LIMIT_EXCEEDED');
    await tx.createMany('note', notes(10, 10));
  });
  expect(await (await reopen()).db.list('note')).toEqual(notes(0, 20));
});

// Rows that are put back go in from the last to the first, and so take more pages than they had.

test('an undo needs no room', async () => {
  const { db, count } = await full();
  // An undo that throws is only logged.
  const logged = vi.spyOn(console, 'error');
  const drop = { where: { id: { gte: count - 400 } } };
  await db.transaction(async (tx) => {
    await tx.updateMany('note', {}, { text: 'y'.repeat(200) });
    const undone = tx.transaction(async (inner) => {
      await inner.deleteMany('note', drop);
      throw new Error('Undo it.');
    });
    await expect(undone).rejects.toThrow('Undo it.');
  });
  expect(await db.count('note', { where: { text: 'y'.repeat(200) } })).toBe(count);
  expect(logged).not.toHaveBeenCalled();
});

test('taking back a commit that the store refused needs no room', async () => {
  const disk = limitedStore();
  const { db, count } = await full(disk.store);
  disk.quota = 0;
  expect((await failureOf(db.deleteMany('note', {}))).code).toBe('QUOTA_EXCEEDED');
  expect(await db.list('note')).toEqual(notes(0, count));
  expect((await failureOf(db.createMany('note', notes(5000, 2000)))).code).toBe('LIMIT_EXCEEDED');
});

test('what was acknowledged opens and restores, though its replay takes more than the limit', async () => {
  const { db, count, reopen } = await full();
  const file = await backup(db);
  lowerLimit(LIMIT / 2);
  const again = (await reopen()).db;
  expect(await again.count('note')).toBe(count);
  expect((await failureOf(again.createMany('note', notes(count, 50)))).code).toBe('LIMIT_EXCEEDED');

  const other = (await openForTest(app)).db;
  await restore(other, file);
  expect(await other.count('note')).toBe(count);
});

test('a migration that has no room for its copy leaves the old version whole', async () => {
  const { count, reopen } = await full();
  const next = version(2, { note: table({ ...columns, more: t.text().nullable() }) });
  expect((await failureOf(reopen(next))).message).toContain('bytes in a database');
  expect(await (await reopen()).db.count('note')).toBe(count);
});
