import type { Store } from 'holdfast/engine';
import { describe, expect, test } from 'vitest';
import { main, releases } from './builds.js';
import * as story from './program/story.js';
import { expectThirdPart, expectWhole, open, secrets, valuesIn, writeStore } from './stores.js';

/** The envelope, which every format keeps, has the version in its third byte. */
const formatOf = async (store: Store) => (await store.read(['manifest']))[0]![2]!;

const newStore = main.memoryStore();
await (await main.openEngine(main.app, { store: newStore })).close();
const mainFormat = await formatOf(newStore);

/** The same store on a disk that is full once it has taken so many writes of chunks. */
function withRoomFor(writes: number, store: Store) {
  const full = {
    ...store,
    refusals: 0,
    write: (async (epoch, write) => {
      if (write.put.some(([key]) => key.startsWith('chunk:')) && writes-- <= 0) {
        full.refusals += 1;
        throw new DOMException('The disk is full.', 'QuotaExceededError');
      }
      await store.write(epoch, write);
    }) satisfies Store['write'],
  };
  return full;
}

/** Release 1 answered these wrongly, and the right answers need the upgraded indexes and columns. */
async function expectRightAnswers(db: story.Db) {
  expect(await db.list('job', { search: 'lodz' })).toMatchObject([{ title: 'Łódź depot' }]);
  const negative = await db.query(main.sql`SELECT r FROM reading WHERE r < ${'0'}`);
  expect(negative).toEqual([{ r: -1e300 }]);
}

const olderReleases = releases.filter(({ format }) => format < mainFormat);

test('main writes a later format than release 1', () => {
  expect(olderReleases).toContain(releases[0]);
});

describe.each(olderReleases)('a store in the format of release $name', ({ old, format }) => {
  async function expectRefusal(store: Store, passphrase?: string) {
    const before = await valuesIn(store);
    await expect(open(old, store, passphrase)).rejects.toMatchObject({ code: 'VERSION_CHANGED' });
    expect(await valuesIn(store)).toEqual(before);
  }

  describe.each(secrets)('$kind', ({ passphrase }) => {
    test('is upgraded once, and then the release refuses it and changes nothing', async () => {
      const { store, contents } = await writeStore(old, passphrase);
      expect(await formatOf(store)).toBe(format);
      const db = await open(main, store, passphrase);
      expect(await formatOf(store)).toBe(mainFormat);
      await expectRightAnswers(db);
      await db.close();
      await expectRefusal(store, passphrase);

      const chunks = await store.keys('chunk:');
      const later = await open(main, store, passphrase);
      expect(await store.keys('chunk:')).toEqual(chunks);
      await expectWhole(main, later, contents);
      await expectRightAnswers(later);
    });

    test('stays in that format while there is no room, and both builds work on it', async () => {
      const { store, contents } = await writeStore(old, passphrase);
      const chunks = await store.keys('chunk:');
      const full = withRoomFor(0, store);
      const db = await open(main, full, passphrase);
      expect(full.refusals).toBeGreaterThan(0);
      await expectWhole(main, db, contents);
      await expectRightAnswers(db);
      await story.writeThirdPart(db);
      await db.close();
      const again = await open(main, full, passphrase);
      await expectThirdPart(main, again);
      await again.close();
      expect(await store.keys('chunk:')).toEqual(chunks);

      const byRelease = await open(old, store, passphrase);
      await expectThirdPart(old, byRelease);
      const job = await byRelease.create('job', { title: 'Łódź depot' });
      await byRelease.close();

      const withRoom = await open(main, store, passphrase);
      await expectRightAnswers(withRoom);
      await withRoom.delete('job', job.id);
      await expectThirdPart(main, withRoom);
      await withRoom.close();
      await expectRefusal(store, passphrase);
    });
  });

  test('keeps no chunk of an upgrade for which the room ran out half way', async () => {
    const { store } = await writeStore(old);
    // A large database takes several writes.
    const filler = await open(old, store);
    await filler.update('specimen', 'first', { raw: new Uint8Array(12_000_000).fill(1) });
    await filler.close();
    const before = await valuesIn(store);

    const full = withRoomFor(1, store);
    const db = await open(main, full);
    expect(full.refusals).toBeGreaterThan(0);
    await expectRightAnswers(db);
    await db.close();
    expect(await store.keys('')).toEqual([...before.keys()]);
    expect((await (await open(old, store)).get('specimen', 'first')).raw.length).toBe(12_000_000);
  });

  test('gives the right answers when it comes from a backup', async () => {
    const { backup } = await writeStore(old);
    const db = await open(main, main.memoryStore());
    await main.restore(db, backup);
    await expectRightAnswers(db);
  });
});
