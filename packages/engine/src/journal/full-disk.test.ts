import { describe, expect, test, vi } from 'vitest';
import { backup, restore } from '../../../transfer/src/whole-database.js';
import { limitedStore } from '../../testing/limited-store.js';
import { fill, idsIn, NO_HISTORY, type Notes, notes, notesApp } from '../../testing/notes.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { contentsOf, storeWith, watchedStore } from '../../testing/watched-store.js';
import { sql } from '../index.js';
import { openEngine } from '../runtime/open-engine.js';
import { memoryStore } from '../store/memory-store.js';
import type { Store } from '../store/store.js';

const MB = 1_000_000;
const app = notesApp({ history: NO_HISTORY });

/** A database of 4,000 notes, which is over 2 MB, in a checkpoint. */
async function checkpointed(options: Parameters<typeof notesApp>[0] = {}, inner = memoryStore()) {
  const disk = limitedStore(Infinity, inner);
  const opened = await openForTest(notesApp({ history: NO_HISTORY, ...options }), disk.store);
  await opened.db.createMany('note', notes(0, 4000));
  await opened.engine.data.checkpointer.run();
  return { ...opened, disk };
}

const changeScatteredRows = (db: Notes) =>
  db.execute(sql`UPDATE note SET text = upper(text) WHERE id % 10 = 0`);

const integrityOf = (db: Notes) => db.queryValue(sql`PRAGMA integrity_check`);

describe('what an unfinished checkpoint wrote', () => {
  test('is deleted after any failure', async () => {
    const { store, fates } = watchedStore();
    const { db, engine } = await checkpointed({}, store);
    await changeScatteredRows(db);
    const keys = await store.keys('');
    fates.push((apply) => apply());
    fates.push((apply) => apply().then(() => Promise.reject(new Error('I/O error'))));
    expect((await failureOf(engine.data.checkpointer.run())).code).toBe('STORE_FAILED');
    expect(await store.keys('')).toEqual(keys);
  });

  test('is deleted by the next open, as are the files of a restore, even if no put fits', async () => {
    const { db, engine, store, disk, reopen } = await checkpointed();
    await db.update('note', 1, { photo: new Blob(['kept']) });
    const keys = await store.keys('');
    const put = ['chunk:9:0', 'file:copied', 'headroom'].map((key) => [key, new Uint8Array(9)]);
    await store.write(engine.epoch, { put: put as never, delete: [] });
    disk.quota = 0;
    expect(await (await reopen()).db.count('note')).toBe(4000);
    expect(await store.keys('')).toEqual(keys);
  });

  test('is deleted after a restore that finds no room', async () => {
    const source = await checkpointed();
    await source.db.update('note', 1, { photo: new Blob(['copied']) });
    const { db, store } = await openForTest(app, limitedStore(MB).store);
    const keys = await store.keys('');
    expect((await failureOf(restore(db, await backup(source.db)))).code).toBe('QUOTA_EXCEEDED');
    expect(await store.keys('')).toEqual(keys);
  });
});

test('a checkpoint with no room for a copy of each changed chunk is made in place, and keeps the history', async () => {
  const { db, engine, store, disk, reopen } = await checkpointed({ history: { bytes: MB } });
  disk.quota = disk.usage() + 1.5 * MB;
  await changeScatteredRows(db);
  const rows = await db.list('note');
  const chunks = disk.usage('chunk:');
  await engine.data.checkpointer.run();
  expect(await store.keys('log:')).toEqual([]);
  expect(disk.usage('chunk:')).toBeLessThan(chunks * 1.01);

  const again = (await reopen()).db;
  expect(await again.list('note')).toEqual(rows);
  await again.revert(2);
  expect(await again.list('note')).toMatchObject(notes(0, 4000));
});

const deletes = {
  'ten rows': sql`DELETE FROM note WHERE id % 100 = 7 AND id < 1000`,
  'the newest rows': sql`DELETE FROM note WHERE id > (SELECT max(id) - 30 FROM note)`,
  'every other row': sql`DELETE FROM note WHERE id % 2 = 0`,
  'three rows in four': sql`DELETE FROM note WHERE id % 4 > 0`,
  'all rows': sql`DELETE FROM note`,
};

describe.each([
  { kind: 'without history', options: { history: NO_HISTORY } },
  { kind: 'with history and search', options: { search: true } },
])('on a full disk, $kind', ({ options }) => {
  test.each(Object.entries(deletes))('deleting %s makes room', async (_, statement) => {
    const disk = limitedStore(4 * MB);
    const { db, engine, reopen } = await openForTest(notesApp(options), disk.store);
    await db.createMany('note', notes(0, 1200));
    await engine.data.checkpointer.run();
    await fill(db);
    const before = await db.count('note');
    await db.execute(statement);
    const deleted = before - (await db.count('note'));

    await db.createMany('note', notes(100_000, Math.ceil(deleted / 4)));
    const ids = await idsIn(db);
    const again = (await reopen()).db;
    await again.create('note', notes(200_000, 1)[0]!);
    expect(await idsIn(again)).toEqual([...ids, 200_000]);
    expect(await integrityOf(again)).toBe('ok');
  });
});

test('deleting makes room after one commit that was too large for a checkpoint', async () => {
  const { db, reopen } = await openForTest(app, limitedStore(5 * MB).store);
  await db.createMany('note', notes(0, 7000));
  await fill(db);
  await db.execute(sql`DELETE FROM note WHERE id % 4 = 0`);
  await db.createMany('note', notes(10_000, 1000));
  const ids = await idsIn(db);
  expect(await idsIn((await reopen()).db)).toEqual(ids);
});

test('a large commit that has lost any one part is damage, and a salvage takes none of it', async () => {
  const { db, engine, store } = await openForTest(app);
  await db.createMany('note', notes(0, 1500));
  await engine.close();
  const parts = await store.keys('log:');
  expect(parts.length).toBeGreaterThan(2);
  for (const key of parts) {
    const contents = await contentsOf(store);
    contents.delete(key);
    const damaged = await storeWith(contents);
    expect((await failureOf(openEngine(app, { store: damaged }))).code).toBe('STORE_CORRUPT');
    const salvaged = await openEngine(app, { store: damaged, salvage: true });
    expect(await salvaged.count('note')).toBe(0);
    await salvaged.close();
  }
});

test('filling the disk again after each small delete never uses up the room for deleting', async () => {
  const { db, disk, reopen } = await checkpointed();
  await db.createMany(
    'note',
    Array.from({ length: 12 }, (_, n) => ({ id: -1 - n, tag: `${n}`, text: '' })),
  );
  disk.quota = disk.usage() + 1000;
  let current = db;
  for (let id = -1; id >= -12; id--) {
    await fill(current);
    await current.delete('note', id);
    // Other data of the site takes a little room each time.
    disk.quota -= 10_000;
    if (id === -6) current = (await reopen()).db;
  }
  await current.deleteMany('note', { where: { id: { lt: 1000 } } });
  await current.createMany('note', notes(0, 100));
});

test('commits that delete a little and add more never use up the room for deleting', async () => {
  const { db, disk } = await checkpointed();
  disk.quota = disk.usage();
  const swapUntilRefused = async (size: number) => {
    for (;;) {
      const open = await db.begin();
      const { id } = (await open.findFirst('note'))!;
      await open.delete('note', id);
      await open.update('note', 3999 - id, { text: 'y'.repeat(size) });
      await open.commit();
    }
  };
  for (const size of [40_000, 4000])
    expect((await failureOf(swapUntilRefused(size))).code).toBe('QUOTA_EXCEEDED');
  await db.execute(deletes['three rows in four']);
  await db.createMany('note', notes(5000, 100));
});

test('commits that remove a small file and add rows never use up the room for deleting', async () => {
  const { db, disk, engine } = await checkpointed();
  for (let id = 0; id < 100; id++) await db.update('note', id, { photo: new Blob(['x']) });
  await engine.data.checkpointer.run();
  disk.quota = disk.usage();
  for (let id = 0, added = 80; id < 100 && added > 0; id++) {
    const swapping = db.transaction(async (tx) => {
      await tx.update('note', id, { photo: null });
      await tx.createMany('note', notes(5000 + id * 100, added));
    });
    await swapping.catch(() => (added = Math.floor(added / 2)));
  }
  await db.execute(deletes['three rows in four']);
  await db.createMany('note', notes(20_000, 100));
});

test('history that was dropped with no room for a manifest is not taken for damage', async () => {
  const { db, disk, store, reopen } = await checkpointed({ history: {} });
  disk.quota = 0;
  expect((await failureOf(db.delete('note', 1))).code).toBe('QUOTA_EXCEEDED');
  expect([await store.keys('history:'), await db.history()]).toEqual([[], []]);
  expect(await (await reopen()).db.history()).toEqual([]);
});

test('all rows can be deleted even if their keys do not fit, together with the commits behind that', async () => {
  const disk = limitedStore();
  const { db, engine, store, reopen } = await openForTest(app, disk.store);
  const narrow = Array.from({ length: 40_000 }, (_, id) => ({ id, tag: `${id}`, text: '' }));
  await db.createMany('note', narrow);
  await engine.data.checkpointer.run();
  disk.quota = disk.usage();
  const deleting = db.deleteMany('note', {});
  await Promise.all([deleting, db.create('note', { id: 1, tag: 'next', text: '' })]);
  expect((await store.keys('log:')).length).toBeLessThan(2);
  expect(await (await reopen()).db.list('note')).toMatchObject([{ tag: 'next' }]);
});

test('deleting a record with a file makes room, in a database that has little else', async () => {
  const disk = limitedStore();
  const { db, engine } = await openForTest(app, disk.store);
  const photo = new Blob([new Uint8Array(MB)]);
  await db.create('note', { ...notes(1, 1)[0]!, photo });
  await engine.data.checkpointer.run();
  disk.quota = disk.usage();
  await db.delete('note', 1);
  await db.createMany('note', notes(0, 500));
});

test('removing a file on a full disk makes room and keeps the history', async () => {
  const { db, engine, disk } = await checkpointed({ history: {} });
  await db.update('note', 1, { photo: new Blob([new Uint8Array(MB)]) });
  await engine.data.checkpointer.reserve.settled;
  disk.quota = disk.usage();
  await db.update('note', 1, { photo: null });
  await db.createMany('note', notes(5000, 500));
  expect(await db.history()).toHaveLength(4);
});

test('a write that cannot fit leaves the history, and a delete that needs its room drops it', async () => {
  const { db, disk } = await checkpointed({ history: {} });
  disk.quota = disk.usage();
  const photo = new Blob([new Uint8Array(20 * MB)]);
  expect((await failureOf(db.update('note', 1, { photo }))).code).toBe('QUOTA_EXCEEDED');
  expect(await db.history()).toHaveLength(1);

  await db.delete('note', 1);
  expect(await db.history()).toEqual([]);
  expect((await failureOf(db.revert(2))).code).toBe('NOT_FOUND');
});

test.each(['checkpoint', 'backup'])(
  'a %s that waits for a delete lets it make room first',
  async (kind) => {
    const disk = limitedStore();
    const { store, hold } = watchedStore(disk.store);
    const { db, engine, reopen } = await checkpointed({}, store);
    const { checkpointer } = engine.data;
    disk.quota = disk.usage();
    const write = hold();
    const deleting = db.execute(deletes['every other row']);
    await write.reached;
    const cut = vi.spyOn(checkpointer.lock, 'cut');
    const waiting = kind === 'backup' ? backup(db) : checkpointer.run();
    await vi.waitUntil(() => cut.mock.calls.length, 30_000);
    write.release();
    await Promise.all([deleting, waiting]);
    expect(await (await reopen()).db.count('note')).toBe(2000);
  },
);

test('a kill after any write of making room leaves all of the delete or none, and room can still be made', async () => {
  const inner = memoryStore();
  const states: Map<string, Uint8Array>[] = [];
  let isRecording = false;
  const recorded: Store = {
    ...inner,
    async write(epoch, write) {
      await inner.write(epoch, write);
      if (isRecording) states.push(await contentsOf(inner));
    },
  };
  const disk = limitedStore(Infinity, recorded);
  const { db, engine } = await openForTest(app, disk.store);
  await db.createMany('note', notes(0, 1500));
  await engine.data.checkpointer.run();
  // The journal changes rows that are deleted later, and passes a unique value from row to row.
  await changeScatteredRows(db);
  await db.createMany('note', notes(1500, 200));
  await db.update('note', 4, { tag: 'passed on' });
  await db.update('note', 4, { tag: 'given up' });
  await db.update('note', 3, { tag: 'passed on' });
  await db.deleteMany('note', { where: { id: { in: [5, 6] } } });
  await db.createMany('note', notes(5, 2));
  const before = await db.list('note');
  disk.quota = disk.usage();
  isRecording = true;
  await db.execute(deletes['every other row']);
  isRecording = false;
  const after = await db.list('note');
  expect(states.some((state) => state.has('patch'))).toBe(true);

  const outcomes: string[] = [];
  for (const state of states) {
    const salvaged = await openEngine(app, { store: await storeWith(state), salvage: true });
    const left = limitedStore(disk.quota);
    await left.store.write(await left.store.claim(), { put: [...state], delete: [] });
    const again = await openForTest(app, left.store);
    const rows = JSON.stringify(await again.db.list('note'));
    outcomes.push(
      rows === JSON.stringify(after) ? 'a' : rows === JSON.stringify(before) ? 'b' : '?',
    );
    expect(JSON.stringify(await salvaged.list('note')) === rows).toBe(true);
    await salvaged.close();

    await again.db.execute(sql`DELETE FROM note WHERE id % 4 <> 1`);
    await again.db.createMany('note', notes(5000, 100));
    const last = await again.reopen();
    expect([await last.db.count('note'), await integrityOf(last.db)]).toEqual([525, 'ok']);
    await last.engine.close();
  }
  expect(outcomes.join('')).toMatch(/^b+a+$/);
});
