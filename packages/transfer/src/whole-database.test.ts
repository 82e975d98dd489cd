import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { findOnPath } from '../../../scripts/system-packages.js';
import { type EngineOptions, memoryStore, openEngine } from '../../engine/src/engine.js';
import { type Database, defineApp, defineSchema, sql, t, table } from '../../engine/src/index.js';
import { failureOf, openForTest } from '../../engine/testing/open-for-test.js';
import { openOrders, orderSchema, orderTables } from '../../engine/testing/orders.js';
import { contentsOf, quotaError, watchedStore } from '../../engine/testing/watched-store.js';
import { backup, exportSqlite, restore } from './whole-database.js';

const app = defineApp({ schema: orderSchema });
const dump = (db: Database<any>) =>
  Promise.all(Object.keys(orderTables).map((name) => db.list(name)));
const photoOf = async (db: Database<typeof app>, id: number) =>
  (await db.readFile((await db.get('order', id)).photo!)).text();

async function source() {
  const opened = await openOrders();
  await opened.engine.data.checkpointer.run();
  await opened.db.update('order', 1, {
    photo: new Blob(['pixels']),
    hours: await opened.db.nextValue('invoice'),
  });
  return { ...opened, file: await backup(opened.db) };
}

async function open(options: Partial<EngineOptions>) {
  const db = await openEngine(app, { store: memoryStore(), ...options });
  onTestFinished(() => db.close());
  return db;
}

test('a backup brings rows, files, search, sequences and history to another database', async () => {
  const { db: from, file } = await source();
  const { db, reopen } = await openForTest(app);
  await restore(db, new Uint8Array(await file.arrayBuffer()));
  const history = await from.history();
  const expectRestored = async (it: typeof db) => {
    expect(await dump(it)).toEqual(await dump(from));
    expect([
      await photoOf(it, 1),
      await it.count('order', { search: 'valve' }),
      await it.currentValue('invoice'),
    ]).toEqual(['pixels', 1, 1]);
    expect(await it.history()).toEqual(history);
  };
  await expectRestored(db);
  await expectRestored((await reopen()).db);
});

test('a restore replaces all data, drops old files, tells every connection, and takes commits after it', async () => {
  const { db, other, file, store, reopen } = await source();
  const before = await dump(db);
  await db.execute(sql`DELETE FROM "order"`);
  await db.create('order', {
    id: 9,
    title: 'later',
    photo: new Blob(['later']),
    hours: await db.nextValue('invoice'),
  });
  const [events, counts] = [[] as string[], [] as number[]];
  other.bus.subscribe(({ type }) => events.push(type));
  other.live('order').subscribe(({ length }) => counts.push(length));
  await other.count('order');

  await restore(db, file);
  expect(await dump(other)).toEqual(before);
  expect(await db.execute(sql`UPDATE line SET qty = ${await db.nextValue('invoice')}`)).toBe(1);
  expect([events, counts, (await store.keys('file:')).length]).toEqual([
    ['reload', 'commit'],
    [1, 3],
    1,
  ]);
  expect((await (await reopen()).db.get('line', 1)).qty).toBe(3);
});

test('a restore waits for a transaction that has written, and stops one that has only read', async () => {
  const { db, other, file } = await source();
  const [writer, reader] = [await other.begin(), await other.begin()];
  await writer.create('tag', { id: 'replaced too' });
  await reader.get('order', 1);
  const restoring = restore(db, file);
  await new Promise((resolve) =>
    db.monitor.activity.subscribe(({ waits }) => waits.length && resolve(0)),
  );
  await writer.commit();
  await restoring;
  expect([(await failureOf(reader.commit())).code, await db.count('tag')]).toEqual(['STOPPED', 1]);
});

test('a backup has nothing of an open transaction, and works on a full disk', async () => {
  const { store, fates } = watchedStore();
  const { db } = await openOrders({}, store);
  await (await db.begin()).create('tag', { id: 'open' });
  fates.push(...Array(5).fill(() => Promise.reject(quotaError())));
  const [, file] = await Promise.all([failureOf(db.create('tag', { id: 'lost' })), backup(db)]);
  const copy = await open({});
  await restore(copy, file);
  expect(await copy.list('tag')).toEqual([{ id: 'urgent' }]);
});

test('a damaged or cut backup is refused, and nothing is replaced', async () => {
  const bytes = new Uint8Array(await (await source()).file.arrayBuffer());
  const { db, store } = await openForTest(app);
  await db.create('tag', { id: 'mine' });
  const before = await contentsOf(store);
  const place = fc.oneof(
    fc.nat(400),
    fc.nat(bytes.length - 1),
    fc.nat(3000).map((back) => bytes.length - 1 - back),
  );
  const property = fc.asyncProperty(place, fc.nat(8), async (at, bit) => {
    const damaged = bit === 8 ? bytes.slice(0, at) : bytes.with(at, bytes[at]! ^ (1 << bit));
    expect((await failureOf(restore(db, damaged))).code).toBe('INVALID_FILE');
  });
  await fc.assert(property, { seed: 3, numRuns: 300 });
  for (const other of [new Blob([]), new Blob(['id,title\n']), await exportSqlite(db)]) {
    expect((await failureOf(restore(db, other))).code).toBe('INVALID_FILE');
  }
  expect(await contentsOf(store)).toEqual(before);
});

test('a restore that fails at any write leaves the old data whole and no stray file', async () => {
  const { file } = await source();
  for (let failing = 0; ; failing++) {
    const { store, fates } = watchedStore();
    const { db, reopen } = await openForTest(app, store);
    await db.create('tag', { id: 'mine' });
    fates.push(...Array(failing).fill((apply: any) => apply()), () => Promise.reject(quotaError()));
    const error = await restore(db, file).catch((it) => it);
    if (!error) return expect(failing).toBe(2);
    expect([error.code, await db.list('tag'), await store.keys('file:')]).toEqual([
      'QUOTA_EXCEEDED',
      [{ id: 'mine' }],
      [],
    ]);
    expect(await (await reopen()).db.list('tag')).toEqual([{ id: 'mine' }]);
  }
});

test('an older backup is migrated, and a newer one or that of another app is refused', async () => {
  const old = await source();
  const schema = defineSchema({
    version: 2,
    tables: { ...orderTables, site: table({ name: t.text() }) },
  });
  const { db } = await openForTest(
    defineApp({
      schema,
      migrations: { 2: (m) => m.execute(sql`INSERT INTO site (name) VALUES ('made')`) },
    }),
  );
  await restore(db, old.file);
  expect([await db.count('order'), await db.count('site')]).toEqual([3, 1]);

  expect((await failureOf(restore(old.db, await backup(db)))).message).toContain('newer version');
  const stranger = await openForTest(
    defineApp({ schema: defineSchema({ version: 1, tables: { cat: table({}) } }) }),
  );
  expect((await failureOf(restore(stranger.db, old.file))).code).toBe('SCHEMA_MISMATCH');
});

test('the backup of an encrypted database is encrypted, and needs its passphrase elsewhere', async () => {
  const locked = await open({ passphrase: 'one' });
  await restore(locked, (await source()).file);
  const file = await backup(locked);
  expect(await file.text()).not.toMatch(/Pump|pixels|order/);
  await restore(locked, file);

  const elsewhere = await open({});
  for (const options of [{}, { passphrase: 'two' }])
    expect((await failureOf(restore(elsewhere, file, options))).code).toBe('WRONG_KEY');
  await restore(elsewhere, file, { passphrase: 'one' });
  expect(await photoOf(elsewhere, 1)).toBe('pixels');
});

test('what is salvaged can be backed up and restored into a new database', async () => {
  const { store, engine, db } = await source();
  await db.create('tag', { id: 'in the lost commit' });
  await engine.close();
  await store.write(await store.claim(), { put: [], delete: [(await store.keys('log:')).at(-1)!] });
  const fresh = await open({});
  await restore(fresh, await backup(await open({ store, salvage: true })));
  expect([await photoOf(fresh, 1), await fresh.count('tag')]).toEqual(['pixels', 1]);
});

// CI installs the shell, and must not pass without it.
const canRun = process.env.CI || findOnPath(['sqlite3']);

test.runIf(canRun)(
  'the sqlite3 shell opens an export, finds it sound, and can write to it',
  async () => {
    const tables = {
      ...orderTables,
      'odd `name`': table(
        { code: t.text({ caseInsensitive: true }), price: t.decimal(), big: t.bigint() },
        { unique: [['code']], indexes: [['price']] },
      ),
    };
    const { db } = await openForTest(defineApp({ schema: defineSchema({ version: 2, tables }) }));
    await restore(db, (await source()).file);
    await db.create('odd `name`', { code: 'É', price: '1.50', big: 2n ** 62n + 1n });
    const folder = mkdtempSync(join(tmpdir(), 'holdfast-export-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(
      join(folder, 'export.sqlite'),
      new Uint8Array(await (await exportSqlite(db)).arrayBuffer()),
    );

    const script = `PRAGMA integrity_check; PRAGMA foreign_key_check; PRAGMA user_version;
    SELECT title, content FROM "order" JOIN holdfast_file AS f ON f.id = json_extract(photo, '$.id');
    UPDATE "odd \`name\`" SET code = 'x'; SELECT code, price, big FROM "odd \`name\`";`;
    expect(
      execFileSync('sqlite3', [join(folder, 'export.sqlite'), script], { encoding: 'utf8' }),
    ).toBe('ok\n2\nPump|pixels\nx|1.50|4611686018427387905\n');
  },
);
