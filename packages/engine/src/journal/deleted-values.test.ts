import { describe, expect, test, vi } from 'vitest';
import { backup, exportSqlite, restore } from '../../../transfer/src/whole-database.js';
import { limitedStore } from '../../testing/limited-store.js';
import {
  idsIn,
  idsInFile,
  idsStoredIn,
  NO_HISTORY,
  type Notes,
  notes,
  notesApp,
} from '../../testing/notes.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { contentsOf, storeWith } from '../../testing/watched-store.js';
import { sql } from '../index.js';
import { openEngine } from '../runtime/open-engine.js';
import { CHUNK_SIZE } from '../sqlite/chunked-file.js';
import { DAY_MS } from './archive.js';

async function withNotes(count: number, options: Parameters<typeof notesApp>[0]) {
  const disk = limitedStore();
  const opened = await openForTest(notesApp(options), disk.store);
  // Out of order, so that SQLite moves rows between pages.
  const rows = notes(0, count).sort((a, b) => (a.tag < b.tag ? -1 : 1));
  await opened.db.createMany('note', rows);
  await opened.engine.data.checkpointer.run();
  return { ...opened, disk, checkpointer: opened.engine.data.checkpointer };
}

const deleteSome = sql`DELETE FROM note WHERE id % 7 = 0`;
const overwriteSome = sql`UPDATE note SET tag = id, text = 'new' WHERE id % 7 = 1`;

describe('the file', () => {
  test('shrinks after all rows are deleted, and a backup has nothing of them', async () => {
    const { db, disk, checkpointer } = await withNotes(4000, { history: NO_HISTORY, search: true });
    await db.deleteMany('note', {});
    expect(await idsInFile(await backup(db))).toEqual([]);
    await checkpointer.run();
    expect(checkpointer.manifest.size).toBeLessThan(50_000);
    expect(disk.usage()).toBeLessThan(10_000);
  });

  test('is compacted under an open transaction, and search and SQL text work on', async () => {
    const { db, checkpointer, reopen } = await withNotes(3000, { search: true });
    await db.execute(sql`DELETE FROM note WHERE id < 2500`);
    const { size } = checkpointer.manifest;
    const open = await db.begin();
    await open.update('note', 2600, { text: 'pending' });
    await checkpointer.run();
    expect(checkpointer.manifest.size).toBeLessThan(size / 4);
    await open.execute(sql`UPDATE note SET text = 'pending too' WHERE id = 2601`);
    await open.commit();
    for (const open of [() => db, async () => (await reopen()).db]) {
      const found = await (await open()).list('note', { search: 'pending' });
      expect(found).toMatchObject([{ id: 2600 }, { id: 2601 }]);
    }
  });

  test('takes less room in the store even where no page has become free', async () => {
    const { db, disk, checkpointer } = await withNotes(3000, { history: NO_HISTORY });
    const before = disk.usage('chunk:');
    await db.execute(sql`DELETE FROM note WHERE id % 3 = 0`);
    await checkpointer.run();
    expect(disk.usage('chunk:')).toBeLessThan(before * 0.7);
  });

  test.each(['a migration', 'a restore', 'compacting'])(
    'is stored by a chunk or two for one changed row after %s',
    async (event) => {
      const first = await withNotes(6000, { history: NO_HISTORY });
      const next = { ...notesApp({ history: NO_HISTORY, version: 2 }), migrations: { 2() {} } };
      const { db, engine } = event === 'a migration' ? await first.reopen(next) : first;
      if (event !== 'a migration') {
        await db.deleteMany('note', { where: { id: { gte: 5000 } } });
        await (event === 'a restore' ? restore(db, await backup(db)) : db.eraseDeleted());
      }
      await db.update('note', 2000, { text: 'changed' });
      await engine.data.checkpointer.reserve.settled;
      first.disk.written = 0;
      await engine.data.checkpointer.run();
      expect(first.disk.written).toBeLessThan(2.1 * CHUNK_SIZE);
    },
  );
});

describe('deleted and overwritten values', () => {
  const kept = (count: number) => notes(0, count).flatMap(({ id }) => (id % 7 > 1 ? id : []));

  test('are in no backup or export without history, and leave the store with a cleanup', async () => {
    const { db, store, checkpointer } = await withNotes(1500, {
      history: NO_HISTORY,
      search: true,
    });
    await db.execute(deleteSome);
    await db.execute(overwriteSome);
    expect(await idsInFile(await backup(db))).toEqual(kept(1500));
    expect(await idsInFile(await exportSqlite(db))).toEqual(kept(1500));
    await checkpointer.run();
    await checkpointer.run('cleanup');
    expect(await idsStoredIn(store)).toEqual(kept(1500));
  });

  test('stay while the history has their commit, and not a commit longer', async () => {
    const { db, store, checkpointer } = await withNotes(20, { history: { transactions: 2 } });
    for (const id of [0, 1]) await db.delete('note', id);
    await checkpointer.run('cleanup');
    await db.delete('note', 2);
    const left = notes(1, 19).map(({ id }) => id);
    expect(await idsInFile(await backup(db))).toEqual(left);
    await checkpointer.run('cleanup');
    expect(await idsStoredIn(store)).toEqual(left);
    await db.revert(3);
    expect((await idsIn(db))[0]).toBe(1);
  });

  test('leave a small database that is idle, once the history has expired', async () => {
    const { db, store, reopen } = await withNotes(14, { history: { days: 1 }, search: true });
    await db.execute(deleteSome);
    await db.execute(overwriteSome);
    vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 2 * DAY_MS);
    await reopen();
    await expect.poll(() => idsStoredIn(store), { timeout: 50_000 }).toEqual(kept(14));
  });

  test('leave the free pages of a file that release 1.0 wrote', async () => {
    const { db, engine, store, checkpointer } = await withNotes(1500, { history: NO_HISTORY });
    const { connection } = engine.data.shared;
    connection.once('PRAGMA secure_delete = OFF');
    await db.deleteMany('note', { where: { id: { lt: 200 } } });
    connection.once('PRAGMA user_version = 0');
    await checkpointer.run();
    await engine.close();
    expect((await idsStoredIn(store)).length).toBeGreaterThan(1300);

    const again = await openForTest(notesApp({ history: NO_HISTORY }), store);
    expect(await idsInFile(await backup(again.db))).toEqual(await idsIn(again.db));
    await again.engine.data.checkpointer.run('cleanup');
    expect(await idsStoredIn(store)).toEqual(await idsIn(again.db));
    expect(await (await again.reopen()).db.queryValue(sql`PRAGMA integrity_check`)).toBe('ok');
  });

  test.each(['has room', 'is nearly full', 'is full'])(
    'go at once with eraseDeleted, on a disk that %s',
    async (room) => {
      const { db, disk, store, reopen } = await withNotes(2000, {
        history: { bytes: 900_000 },
        search: true,
      });
      await db.execute(deleteSome);
      await db.execute(overwriteSome);
      if (room !== 'has room') disk.quota = disk.usage() + (room === 'is full' ? 0 : 1_200_000);
      await db.eraseDeleted();
      expect(await idsStoredIn(store)).toEqual(kept(2000));
      expect(await db.history()).toEqual([]);
      expect((await failureOf(db.revert(2))).code).toBe('NOT_FOUND');
      const rows = await db.list('note');
      expect(await (await reopen()).db.list('note')).toEqual(rows);
    },
  );
});

describe('a cleanup after each commit', () => {
  const seqsIn = async (db: Notes) => (await db.history()).map(({ seq }) => seq).reverse();

  test('keeps the history in few values', async () => {
    const { db, store, checkpointer, reopen } = await withNotes(1, {});
    for (const note of notes(1, 89)) {
      await db.create('note', note);
      await checkpointer.run('cleanup');
    }
    expect((await store.keys('history:')).length).toBeLessThan(4);
    await db.delete('note', 0);
    await restore(db, await backup(db));
    expect(await seqsIn((await reopen()).db)).toEqual(Array.from({ length: 91 }, (_, n) => n + 1));
  });

  test('leaves the history readable if it was stored but seemed to fail', async () => {
    const { db, store, checkpointer } = await withNotes(1, {});
    await db.delete('note', 0);
    const write = store.write.bind(store);
    const read = vi.spyOn(store, 'read');
    vi.spyOn(store, 'write').mockImplementationOnce(async (...args) => {
      await write(...args);
      read.mockRejectedValue(new Error('I/O error'));
      throw new Error('I/O error');
    });
    expect((await failureOf(checkpointer.run('cleanup'))).inDoubt).toBe(true);
    read.mockRestore();
    expect(await seqsIn(db)).toEqual([1, 2]);
  });
});

describe('eraseDeleted', () => {
  test("erases a result that was kept for another tab's call", async () => {
    const { db, engine, store } = await openForTest(notesApp());
    const other = engine.attach({ identity: { tab: 'other' }, keepsReceipts: true, post() {} });
    const args = ['note', notes(1, 1)[0]];
    await other.request({
      id: 1,
      oldestPending: 1,
      operation: { kind: 'data', call: 'create', args },
    });
    await db.delete('note', 1);
    expect(engine.data.receipts.current()).toContainEqual(
      expect.objectContaining({ result: expect.stringContaining('secret') }),
    );
    await db.eraseDeleted();
    expect(await idsStoredIn(store)).toEqual([]);
  });

  test('leaves drafts working, and later commits have a history again', async () => {
    const { db } = await withNotes(3, {});
    const [merging, colliding] = [await db.draft('note', 1), await db.draft('note', 1)];
    merging.set({ tag: 'mine' });
    colliding.set({ text: 'mine' });
    await db.update('note', 1, { text: 'theirs' });
    await db.eraseDeleted();
    await merging.save();
    expect((await failureOf(colliding.save())).code).toBe('COLLISION');
    expect(await db.history()).toMatchObject([{ changes: [{ new: { tag: 'mine' } }] }]);
  });

  test('keeps an encrypted database whole, and is refused by a salvaged one', async () => {
    const [app, { store }] = [notesApp(), limitedStore()];
    const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, [
      'encrypt',
      'decrypt',
    ]);
    const db = await openEngine(app, { store, key });
    await db.createMany('note', notes(0, 3));
    await db.delete('note', 1);
    await db.eraseDeleted();
    await db.close();
    expect(await store.keys('history:')).toEqual([]);

    const copy = await storeWith(await contentsOf(store));
    const salvaged = await openEngine(app, { store: copy, key, salvage: true });
    expect((await failureOf(salvaged.eraseDeleted())).code).toBe('STORE_CORRUPT');
    expect(await idsIn(salvaged)).toEqual([0, 2]);
    await salvaged.close();
  });
});
