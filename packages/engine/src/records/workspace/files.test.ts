import { describe, expect, test, vi } from 'vitest';
import { untilWaiting } from '../../../testing/bank-app.js';
import { failureOf, gate, openForTest } from '../../../testing/open-for-test.js';
import { defineApp, defineSchema, sql, t, table } from '../../index.js';

const MIB = 1024 * 1024;
const job = table({ id: t.text() }, { key: 'id' });
const jobId = t.ref('job', { onDelete: 'cascade' }).default('j');
const photo = table({ id: t.text(), jobId, image: t.file().nullable() }, { key: 'id' });
const cover = table({ id: t.text(), image: t.file() }, { key: 'id' });

/** A blob that claims a size, as its parts would take long to make. */
const sized = (size: number) => Object.defineProperty(new Blob(['x']), 'size', { value: size });

const app = defineApp({
  schema: defineSchema({ version: 1, tables: { job, photo, cover } }),
  procedures: {
    async addSized(b, sizes: number[]) {
      for (const [at, size] of sizes.entries())
        await b.create('photo', { id: `n${at}`, image: sized(size) });
    },
    async addUnreadable(b) {
      const image = new Blob(['x']);
      image.arrayBuffer = () => Promise.reject(new Error('The card was taken out'));
      await b.create('photo', { id: 'lost', image });
    },
    async addNamed(b) {
      const image = new File(['named'], 'pump.jpg', { type: 'image/jpeg' });
      const record = await b.create('photo', { id: 'named', image });
      return { ...record.image!, text: await (await b.readFile(record.image!)).text() };
    },
  },
});

async function openAlbum() {
  const opened = await openForTest(app);
  const { db, store } = opened;
  await db.create('job', { id: 'j' });
  const { image } = await db.create('photo', { id: 'p', image: new Blob(['first']) });
  return { ...opened, image: image!, stored: async () => (await store.keys('file:')).length };
}

const textOf = async (reading: Promise<Blob>) => (await reading).text();

describe('a file', () => {
  test('keeps its name, type and size, and can be read before the commit', async () => {
    const { db } = await openAlbum();
    const { text, ...info } = await db.call.addNamed();
    expect([text, info]).toMatchObject(['named', { name: 'pump.jpg', size: 5 }]);
    expect((await db.readFile(info)).type).toBe('image/jpeg');
  });

  test('is not read when the database opens, nor when its record is', async () => {
    const { db, store, reopen, image } = await openAlbum();
    const empty = await db.create('cover', { id: 'c', image: new Blob([]) });
    const read = vi.spyOn(store, 'read');
    const again = (await reopen()).db;
    expect((await again.get('photo', 'p')).image).toEqual(image);
    expect(read.mock.calls.flat(2).filter((key) => key.startsWith('file:'))).toEqual([]);
    expect(await textOf(again.readFile(image))).toBe('first');
    expect(await textOf(again.readFile(empty.image))).toBe('');
  });

  test('is stored with its record or not at all', async () => {
    const { db, store, image, stored } = await openAlbum();
    vi.spyOn(store, 'write').mockRejectedValueOnce(new DOMException('', 'QuotaExceededError'));
    const replacing = db.update('photo', 'p', { image: new Blob(['second']) });
    expect((await failureOf(replacing)).code).toBe('QUOTA_EXCEEDED');
    expect((await failureOf(db.call.addUnreadable())).code).toBe('VALIDATION');
    expect(await db.list('photo')).toMatchObject([{ image }]);
    expect([await stored(), await textOf(db.readFile(image))]).toEqual([1, 'first']);
  });

  test('is undone with its record, and hidden from others meanwhile', async () => {
    const { db, image, stored } = await openAlbum();
    await db.transaction(async (tx) => {
      const sub = await tx.begin();
      const next = (await sub.update('photo', 'p', { image: new Blob(['second']) })).image!;
      expect(await textOf(sub.readFile(next))).toBe('second');
      expect((await failureOf(db.readFile(next))).code).toBe('NOT_FOUND');
      await sub.rollback();
      await tx.create('job', { id: 'k' });
    });
    expect([await stored(), await textOf(db.readFile(image))]).toEqual([1, 'first']);
  });

  test('is stored once however many records have it, and goes with the last', async () => {
    const { db, image, stored } = await openAlbum();
    await db.create('cover', { id: 'c', image: { ...image, name: 'renamed' } });
    await db.execute(sql`INSERT INTO cover SELECT 'd', image FROM photo`);
    await db.delete('photo', 'p');
    await db.delete('cover', 'c');
    expect([await stored(), await textOf(db.readFile(image))]).toEqual([1, 'first']);
    await db.delete('cover', 'd');
    expect(await stored()).toBe(0);
    expect((await failureOf(db.readFile(image))).code).toBe('NOT_FOUND');
    expect((await failureOf(db.create('cover', { id: 'e', image }))).code).toBe('VALIDATION');
  });

  test('can be moved to another record after its own was deleted', async () => {
    const { db, image } = await openAlbum();
    await db.transaction(async (tx) => {
      await tx.delete('photo', 'p');
      await tx.create('cover', { id: 'c', image });
    });
    expect(await textOf(db.readFile(image))).toBe('first');
  });

  test('that the store has lost is reported as damage', async () => {
    const { db, store, engine, image } = await openAlbum();
    await store.write(engine.epoch, { put: [], delete: await store.keys('file:') });
    expect((await failureOf(db.readFile(image))).code).toBe('STORE_CORRUPT');
    expect((await failureOf(db.readFile(null as never))).code).toBe('INVALID_QUERY');
  });

  test('that is too large, alone or with others, is refused with the limit', async () => {
    const { db, stored } = await openAlbum();
    const one = await failureOf(db.call.addSized([256 * MIB + 1]));
    expect(one).toMatchObject({ code: 'LIMIT_EXCEEDED', limit: 256 * MIB, field: 'image' });
    const many = await failureOf(db.call.addSized(Array(5).fill(256 * MIB)));
    expect(many).toMatchObject({ code: 'LIMIT_EXCEEDED', limit: 1024 * MIB });
    expect([await db.count('photo'), await stored()]).toEqual([1, 1]);
  });
});

describe('nothing is left in the store after', () => {
  type Db = Awaited<ReturnType<typeof openAlbum>>['db'];
  test.each<[string, (db: Db) => Promise<unknown>]>([
    ['an update to null', (db) => db.update('photo', 'p', { image: null })],
    ['a cascade', (db) => db.delete('job', 'j')],
    ['a bulk delete', (db) => db.deleteMany('photo', {})],
    ['a bare DELETE', (db) => db.execute(sql`DELETE FROM photo`)],
    ['a REPLACE', (db) => db.execute(sql`REPLACE INTO photo (id) VALUES ('p')`)],
    [
      'a file came and went in one transaction',
      (db) =>
        db.transaction(async (tx) => {
          await tx.update('photo', 'p', { image: new Blob(['brief']) });
          await tx.delete('photo', 'p');
        }),
    ],
  ])('%s', async (_, remove) => {
    const { db, stored } = await openAlbum();
    await remove(db);
    expect(await stored()).toBe(0);
  });

  test('a migration dropped the column, but for what another still has', async () => {
    const { db, reopen, stored } = await openAlbum();
    const { image } = await db.create('cover', { id: 'c', image: new Blob(['kept']) });
    const tables = { job, front: cover, photo: table({ id: t.text(), jobId }, { key: 'id' }) };
    const next = await reopen(
      defineApp({
        schema: defineSchema({ version: 2, tables }),
        migrations: { 2: (m) => (m.dropColumn('photo', 'image'), m.renameTable('cover', 'front')) },
      }),
    );
    expect([await stored(), await textOf(next.db.readFile(image))]).toEqual([1, 'kept']);
  });
});

describe('two transactions on one file', () => {
  test('a delete waits for an open copy, and then leaves the file', async () => {
    const { db, image } = await openAlbum();
    const copy = await db.begin();
    await copy.create('cover', { id: 'c', image });
    const removal = db.delete('photo', 'p');
    await untilWaiting(db);
    await Promise.all([copy.commit(), removal]);
    expect(await textOf(db.readFile(image))).toBe('first');
  });

  test('a copy waits for an open delete, and is then refused', async () => {
    const { db, image, stored } = await openAlbum();
    const removal = await db.begin();
    await removal.delete('photo', 'p');
    const copy = failureOf(db.create('cover', { id: 'c', image }));
    await untilWaiting(db);
    expect(await textOf(db.readFile(image))).toBe('first');
    await removal.commit();
    expect([(await copy).code, await stored()]).toEqual(['VALIDATION', 0]);
  });

  test.each(['commit', 'rollback'] as const)('two deletes do not wait (%s)', async (end) => {
    const { db, image, stored } = await openAlbum();
    await db.create('cover', { id: 'c', image });
    const open = await db.begin();
    await open.delete('photo', 'p');
    expect(await open.locks()).toMatchObject([{ id: 'p' }, { kind: 'reference', id: image.id }]);
    await db.delete('cover', 'c', { wait: 0 });
    expect(await stored()).toBe(1);
    await open[end]();
    expect(await stored()).toBe(end === 'commit' ? 0 : 1);
  });

  test('a read that a commit overtakes is no sign of damage', async () => {
    const { db, store } = await openAlbum();
    const tx = await db.begin();
    const { image } = await tx.create('cover', { id: 'c', image: new Blob(['late']) });
    const [read, missed, committed] = [store.read.bind(store), gate(), gate()];
    vi.spyOn(store, 'read').mockImplementationOnce(async (keys) => {
      const values = await read(keys);
      missed.open();
      await committed.opened;
      return values;
    });
    const reading = db.readFile(image);
    await missed.opened;
    await tx.commit();
    committed.open();
    expect(await textOf(reading)).toBe('late');
  });
});
