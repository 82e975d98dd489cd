// Stores as a release leaves them, and what must hold once another build has opened one.
import type { Store } from 'holdfast/engine';
import { expect, onTestFinished } from 'vitest';
import type { Build } from './builds.js';
import * as story from './program/story.js';

export const PASSPHRASE = 'Grüße from an earlier release';

export const secrets = [
  { kind: 'plain', passphrase: undefined },
  { kind: 'encrypted', passphrase: PASSPHRASE },
];

export async function open(build: Build, store: Store, passphrase?: string) {
  const db = await build.openEngine(build.app, { store, passphrase, user: 'Ann' });
  onTestFinished(() => db.close());
  return db;
}

export async function valuesIn(store: Store) {
  const keys = await store.keys('');
  const values = await store.read(keys);
  return new Map(keys.map((key, at) => [key, Buffer.from(values[at]!).toString('base64')]));
}

/** A checkpoint cannot be asked for. One has been taken when the journal has become history. */
export const checkpointIn = (store: Store) =>
  expect.poll(() => store.keys('history:')).not.toEqual([]);

/** A store with the story's first part in a checkpoint, and its second in the journal. */
export async function writeStore(build: Build, passphrase?: string) {
  const store = build.memoryStore();
  const db = await open(build, store, passphrase);
  await story.writeFirstPart(db);
  await checkpointIn(store);
  await story.writeSecondPart(db);
  const contents = await story.contentsOf(db);
  const backup = await build.backup(db);
  await db.close();

  expect(contents.tables).toEqual(story.tablesAfterSecondPart);
  expect(contents.sequences).toEqual([1001, 105]);
  expect(contents.history).toHaveLength(11);
  expect(await store.keys('log:')).not.toEqual([]);
  return { store, contents, backup };
}

type Contents = Awaited<ReturnType<typeof story.contentsOf>>;

const idsOf = (rows: readonly { id: unknown }[]) => rows.map(({ id }) => id);

async function expectSound({ sql }: Build, db: story.Db) {
  // This works each indexed value out again, and so notices a change to the functions behind an index.
  expect(await db.query(sql`PRAGMA integrity_check`)).toEqual([{ integrity_check: 'ok' }]);
}

/** The database has all that `writeStore` wrote, and its indexes and keys work. */
export async function expectWhole(build: Build, db: story.Db, written: Contents) {
  const contents = await story.contentsOf(db);
  expect(contents.tables).toEqual(story.tablesAfterSecondPart);
  // A later release may say more about a commit.
  expect(contents).toMatchObject(written);
  await expectSound(build, db);
  expect([
    idsOf(await db.list('specimen', { where: { code: 'STRASSE' } })),
    idsOf(await db.list('specimen', { orderBy: { price: 'desc' } })),
    idsOf(await db.list('specimen', { search: 'cafe GRÖSSE नमस्ते' })),
    idsOf(await db.list('specimen', { search: 'οδος part' })),
    idsOf(await db.list('pump', { search: 'main' })),
    idsOf(await db.list('job', { search: 'Łódź' })),
    idsOf(await db.list('job', { search: 'cancelled' })),
    (await db.list('reading', { where: { r: 0 } })).map(({ hour }) => hour),
  ]).toEqual([['first'], ['second', 'first'], ['first'], ['second'], [2], [1000], [], [0, 1, 800]]);
  await expect(db.create('pump', { id: 3, name: 'Main', flow: 1 })).rejects.toMatchObject({
    code: 'UNIQUE',
  });
}

/** The database has the story's third part, in its tables and in its search index. */
export async function expectThirdPart(build: Build, db: story.Db) {
  expect(await story.allTables(db)).toEqual(story.tablesAfterThirdPart);
  await expectSound(build, db);
  expect([
    idsOf(await db.list('specimen', { search: 'Wrocław' })),
    idsOf(await db.list('specimen', { search: 'cafe' })),
    idsOf(await db.list('job', { search: 'Øresund' })),
    idsOf(await db.list('job', { search: 'depot' })),
  ]).toEqual([['first'], [], [2000], []]);
}
