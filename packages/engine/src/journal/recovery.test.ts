import crc32 from 'crc-32';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { backup, restore } from '../../../transfer/src/whole-database.js';
import { app } from '../../testing/field-app.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { contentsOf, storeWith } from '../../testing/watched-store.js';
import type { EntryChange } from '../changes/entry.js';
import { memoryStore, openEngine } from '../engine.js';
import { defineApp, defineSchema, t, table } from '../index.js';
import { seal } from '../store/envelope.js';
import { encodeEntry } from './entry-codec.js';

/** A checkpoint of several chunks, then three commits: all that an open reads, so no history or reserve. */
async function storedDatabase() {
  const { db, engine, store } = await openForTest({ ...app, history: { transactions: 0 } });
  await db.createMany(
    'job',
    Array.from({ length: 4000 }, (_, n) => ({ title: `${n} `.repeat(40) })),
  );
  await engine.data.checkpointer.run();
  for (const sku of ['a', 'b', 'c']) await db.create('part', { sku });
  await engine.close();
  const contents = await contentsOf(store);
  return new Map([...contents].filter(([key]) => !key.startsWith('reserve')));
}

const same = (a: Map<string, Uint8Array>, b: Map<string, Uint8Array>) =>
  a.size === b.size && [...a].every(([key, value]) => Buffer.compare(value, b.get(key)!) === 0);

async function expectRefused(contents: Map<string, Uint8Array>, expected: object) {
  const store = await storeWith(contents);
  expect(await failureOf(openEngine(app, { store }))).toMatchObject(expected);
  expect(same(await contentsOf(store), contents)).toBe(true);
}

test('any one value that is missing is named, and nothing is overwritten', async () => {
  const contents = await storedDatabase();
  expect(contents.size).toBeGreaterThan(7);
  for (const storeKey of contents.keys()) {
    const damaged = new Map(contents);
    damaged.delete(storeKey);
    await expectRefused(damaged, { code: 'STORE_CORRUPT', storeKey });
  }
});

test('any flipped bit or cut in any value is named, and nothing is overwritten', async () => {
  const contents = await storedDatabase();
  const place = fc.oneof(fc.nat(12), fc.nat());
  const damage = fc.tuple(fc.constantFrom(...contents.keys()), place, fc.nat(8));
  await fc.assert(
    fc.asyncProperty(damage, async ([storeKey, position, bit]) => {
      const value = contents.get(storeKey)!.slice();
      const at = position % value.length;
      value[at]! ^= 1 << bit;
      const damaged = new Map(contents).set(storeKey, bit === 8 ? value.slice(0, at) : value);
      await expectRefused(damaged, { code: 'STORE_CORRUPT', storeKey });
    }),
    { seed: 1, numRuns: 150 },
  );
});

test('a sound value under another key is damage', async () => {
  const contents = await storedDatabase();
  const [first, second] = [...contents.keys()].filter((key) => key.startsWith('chunk:'));
  await expectRefused(new Map(contents).set(first!, contents.get(second!)!), { storeKey: first });
});

test.each<EntryChange>([
  ['set', 0, ['nobody'], [2], [0], [1]],
  ['delete', 0, ['nobody', 'none', 0]],
  ['create', 0, ['twin', 'a', 0]],
])('a %s that does not fit the rows before it is damage', async (...change) => {
  const storeKey = 'log:0000000000000005';
  const tables = [{ name: 'part', columns: ['id', 'sku', 'stock'] }];
  const entry = encodeEntry({
    seq: 5,
    time: 0,
    tab: '',
    name: '',
    tables,
    changes: [change as EntryChange],
  });
  await expectRefused((await storedDatabase()).set(storeKey, seal(storeKey, [entry])), {
    code: 'STORE_CORRUPT',
    storeKey,
  });
});

test('a newer storage format is refused, and its writer is not displaced', async () => {
  const contents = await storedDatabase();
  const value = contents.get('manifest')!;
  value[2] = 3;
  const sum = crc32.buf(value.subarray(8), crc32.buf(value.subarray(0, 4), crc32.str('manifest')));
  new DataView(value.buffer).setInt32(4, sum, true);

  const store = await storeWith(contents);
  const epoch = await store.claim();
  expect(await failureOf(openEngine(app, { store }))).toMatchObject({
    code: 'VERSION_CHANGED',
    message: expect.stringContaining('storage format 3'),
  });
  await expect(store.write(epoch, { put: [], delete: [] })).resolves.toBeUndefined();
});

test('the order of columns in the schema may change between runs', async () => {
  const appWith = (columns: object) =>
    defineApp({
      schema: defineSchema({
        version: 1,
        tables: {
          pair: table(columns as { a: ReturnType<typeof t.text>; b: ReturnType<typeof t.integer> }),
        },
      }),
    });
  const first = await openForTest(appWith({ a: t.text(), b: t.integer() }));
  const { id } = await first.db.create('pair', { a: 'one', b: 1 });
  const second = await first.reopen(appWith({ b: t.integer(), a: t.text() }));
  const rows = [
    await second.db.update('pair', id, { b: 2 }),
    await second.db.create('pair', { a: 'three', b: 3 }),
  ];
  expect(await (await second.reopen()).db.list('pair')).toEqual(rows);
});

test('salvage reads around any one missing value, says what it was, and writes nothing', async () => {
  const contents = await storedDatabase();
  for (const key of contents.keys()) {
    const damaged = new Map(contents);
    damaged.delete(key);
    const store = await storeWith(damaged);
    const db = await openEngine(app, { store, salvage: true });
    const [jobs, parts] = [await db.count('job'), await db.count('part')];

    expect(db.status.getSnapshot().damaged, key).not.toEqual([]);
    expect(parts, key).toBe(key.startsWith('log:') ? 2 : 3);
    if (!key.startsWith('chunk:')) expect(jobs, key).toBe(4000);
    else if (!key.endsWith(':0')) expect(jobs, key).toBeGreaterThan(500);
    expect((await failureOf(db.create('part', { sku: 'new' }))).code).toBe('STORE_CORRUPT');
    await db.close();
    expect(same(await contentsOf(store), damaged)).toBe(true);
  }
});

test('salvage keeps a transaction that deletes a lost row, and not one that changes it', async () => {
  const { db, engine, store } = await openForTest(app);
  const { id } = await db.create('part', { sku: 'lost' });
  await db.transaction(async (tx) => {
    await tx.update('part', id, { stock: 1 });
    await tx.create('job', { title: 'changed it' });
  });
  await db.transaction(async (tx) => {
    await tx.delete('part', id);
    await tx.create('job', { title: 'deleted it' });
  });
  await engine.close();
  const contents = await contentsOf(store);
  contents.delete('log:0000000000000001');
  const remains = await openEngine(app, { store: await storeWith(contents), salvage: true });
  expect(await remains.list('job')).toMatchObject([{ title: 'deleted it' }]);
  expect(remains.status.getSnapshot().damaged).toEqual(['commits 1 to 1', 'commit 2']);
  await remains.close();
});

test('a segment that is damaged while the database is open stops no backup, and a checkpoint ends the damage', async () => {
  const { db, engine, store, reopen } = await openForTest(app);
  const parts = [await db.create('part', { sku: 'a' }), await db.create('part', { sku: 'b' })];
  const put = [['log:0000000000000001', Uint8Array.of(1, 2, 3)] as const];
  await store.write(engine.epoch, { put, delete: [] });

  const other = (await openForTest(app)).db;
  await restore(other, await backup(db));
  expect(await other.list('part')).toEqual(parts);
  await engine.data.checkpointer.run();
  expect(await (await reopen()).db.list('part')).toEqual(parts);
});

test('a store that cannot be read fails the open, and is not taken for empty', async () => {
  const store = { ...memoryStore(), read: () => Promise.reject(new Error('disk on fire')) };
  expect(await failureOf(openEngine(app, { store }))).toMatchObject({
    code: 'STORE_FAILED',
    cause: { message: 'disk on fire' },
  });
  expect(await store.keys('')).toEqual([]);
});
