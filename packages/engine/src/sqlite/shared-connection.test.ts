import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { backup, exportSqlite, importSqlite, restore } from '../../../transfer/src/index.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { contentsOf, quotaError, storeWith, watchedStore } from '../../testing/watched-store.js';
import {
  type DataAccess,
  type Database,
  defineApp,
  defineSchema,
  sql,
  t,
  table,
} from '../index.js';
import { Connection } from './connection.js';
import { Fork } from './fork.js';
import { SqlTables } from './sql-tables.js';

const schema = defineSchema({
  version: 1,
  tables: {
    shelf: table({ id: t.integer() }, { relations: { items: { many: 'item' } } }),
    item: table(
      {
        id: t.integer(),
        shelfId: t.ref('shelf').default(0),
        code: t.text({ caseInsensitive: true }),
      },
      { unique: [['code']], search: ['code'] },
    ),
    tool: table({}, { extends: 'item' }),
    note: table({ id: t.integer() }),
  },
});
const app = defineApp({ schema });
type Data = DataAccess<typeof schema>;

const item = (id: number) => ({ id, code: `item ${id}` });

async function open(store = watchedStore().store) {
  const opened = await openForTest(app, store);
  await opened.db.create('shelf', { id: 0 });
  return opened;
}

async function inTurn(count: number, step: (at: number) => Promise<unknown>) {
  for (let at = 0; at < count; at++) await step(at);
}

describe('the number of changes applied to SQLite', () => {
  const STEPS = 300;
  const own = async (tx: Data, id: number) => {
    await tx.find('item', { where: { code: item(id).code } });
    await tx.create('item', item(id));
  };
  const others: Record<string, (db: Data, at: number) => Promise<unknown>> = {
    'writes to another table': (db, at) => db.create('note', { id: at }),
    'writes to the same table': (db, at) => db.create('item', item(-1 - at)),
    'queries of the same table': (db) => db.count('item'),
    'SQL text': (db, at) => db.execute(sql`INSERT INTO note VALUES (${at})`),
  };

  test.each(Object.keys(others))('is linear for a page between %s', async (name) => {
    const { db } = await open();
    const apply = vi.spyOn(SqlTables.prototype, 'apply');
    await db.transaction((tx) =>
      inTurn(STEPS, (at) => own(tx, at).then(() => others[name]!(db, at))),
    );
    expect(apply.mock.calls.length).toBeLessThan(8 * STEPS);
    expect(await db.count('item', { where: { id: { gte: 0 } } })).toBe(STEPS);
  });

  test('is linear for a procedure between writes', async () => {
    const { db, inBlock } = await openTables(schema);
    await db.create('shelf', { id: 0 });
    const apply = vi.spyOn(SqlTables.prototype, 'apply');
    await inBlock((b) =>
      inTurn(STEPS, (at) => own(b, at).then(() => db.create('item', item(-1 - at)))),
    );
    expect(apply.mock.calls.length).toBeLessThan(8 * STEPS);
  });

  test('is linear for long transactions that alternate', async () => {
    const { db } = await open();
    const apply = vi.spyOn(SqlTables.prototype, 'apply');
    const fill = (first: number) =>
      db.transaction((tx) => inTurn(STEPS, (at) => own(tx, first + at)));
    await Promise.all([0, 1000, 2000].map(fill));
    expect(apply.mock.calls.length).toBeLessThan(3 * 8 * STEPS);
    expect(await db.count('item')).toBe(3 * STEPS);
  });

  test('is one for each change of a transaction that is alone', async () => {
    const { db } = await open();
    const apply = vi.spyOn(SqlTables.prototype, 'apply');
    await db.transaction((tx) => inTurn(STEPS, (at) => own(tx, at)));
    expect(apply).toHaveBeenCalledTimes(STEPS);
  });

  test('is one for a write beside a large idle transaction, and it waits for no timer', async () => {
    const { db } = await open();
    const tx = await db.begin();
    await tx.createMany(
      'item',
      Array.from({ length: 2000 }, (_, id) => item(id)),
    );
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    try {
      // The transaction is first on the shared connection, then replayed there, and then in a fork.
      for (const id of [1, 2, 3]) {
        const apply = vi.spyOn(SqlTables.prototype, 'apply');
        await db.create('note', { id }, { wait: 0 });
        expect(apply).toHaveBeenCalledOnce();
        apply.mockRestore();
        expect(await tx.count('item')).toBe(2000);
      }
    } finally {
      vi.useRealTimers();
    }
  });
});

/** The items' codes by id, as each way of reading gives them. */
async function readEveryWay(db: Data): Promise<string[]> {
  const text = (rows: readonly Record<string, unknown>[]) =>
    rows.map(({ id, code }) => `${id as number}=${code as string}`).join();
  const { items } = await db.get('shelf', 0, { include: { items: true } });
  return [
    text(await db.list('item')),
    text(await db.list('item', { where: { code: { prefix: 'ITEM' } } })),
    text(await db.list('item', { search: 'item' })),
    text(await db.query(sql`SELECT id, code FROM main.item ORDER BY id`)),
    text(items),
  ];
}

async function expectItems(db: Data, codes: ReadonlyMap<number, string | undefined>) {
  const rows = [...codes].filter(([, code]) => code).sort(([a], [b]) => a - b);
  const wanted = rows.map((row) => row.join('=')).join();
  expect(new Set(await readEveryWay(db))).toEqual(new Set([wanted]));
}

const PAGES = 3;
const KEYS = 8;
const step = fc.record({
  /** The last one stands for calls outside any transaction. */
  page: fc.nat(PAGES),
  key: fc.nat(KEYS - 1),
  action: fc.constantFrom(
    ...([
      'set',
      'set',
      'set',
      'set',
      'text',
      'text',
      'delete',
      'undone',
      'duplicate',
      'end',
    ] as const),
  ),
  commits: fc.boolean(),
});

describe('isolation', () => {
  test.each([
    { name: 'replays alone', forkCost: 0, forkMemory: 0 },
    { name: 'one fork', forkCost: 0, forkMemory: 1 },
    { name: 'forks', forkCost: 0, forkMemory: Infinity },
    { name: 'forks that last longer', forkCost: 12, forkMemory: Infinity },
  ])('with $name, each sees what is committed and its own changes', async ({ name, ...costs }) => {
    const { store } = watchedStore();
    const { db, engine } = await open(store);
    Object.assign(engine.data.shared, costs);
    const forks = vi.spyOn(Connection.prototype, 'fork');
    const committed = new Map<number, string | undefined>();
    const begin = async () => ({
      tx: await db.begin(),
      changes: new Map<number, string | undefined>(),
    });
    const pages = await Promise.all(Array.from({ length: PAGES }, begin));

    for (const [at, { page, key, action, commits }] of fc
      .sample(step, { seed: 7, numRuns: 250 })
      .entries()) {
      const current = pages[page];
      const { tx, changes } = current ?? { tx: db, changes: committed };
      // Each page has keys of its own, so none waits for a lock.
      const id = page * KEYS + key;
      const code = `item v${at}`;
      const old = (changes.has(id) ? changes : committed).get(id);
      if (old) await tx.get('item', id);
      const set = (target: Data) =>
        old ? target.update('item', id, { code }) : target.create('item', { id, code });
      if (action === 'set') {
        await set(tx);
        changes.set(id, code);
      } else if (action === 'text') {
        await tx.execute(
          sql`INSERT INTO item (id, code) VALUES (${id}, ${code}) ON CONFLICT DO UPDATE SET code = ${code}`,
        );
        changes.set(id, code);
      } else if (action === 'delete' && old) {
        await tx.delete('item', id);
        changes.set(id, undefined);
      } else if (action === 'undone') {
        const sub = await tx.begin();
        await set(sub);
        await db.count('item');
        await sub.rollback();
      } else if (action === 'duplicate' && old) {
        const twin = tx.create('item', { id: -1 - page, code: old.toUpperCase() });
        expect((await failureOf(twin)).code).toBe('UNIQUE');
      } else if (action === 'end' && current) {
        await (commits ? current.tx.commit() : current.tx.rollback());
        if (commits) for (const change of changes) committed.set(...change);
        pages[page] = await begin();
      }

      const reader = pages[key % (PAGES + 1)];
      await expectItems(reader?.tx ?? db, new Map([...committed, ...(reader?.changes ?? [])]));
      if (at % 25 === 0) await engine.data.checkpointer.run();
      if (at % 100 === 0)
        await expectItems(
          (await openForTest(app, await storeWith(await contentsOf(store)))).db,
          committed,
        );
    }
    expect(forks.mock.calls.length > 0).toBe(name !== 'replays alone');
  });

  /** A transaction in a fork, with the items 1 and 2 of its own. Item 0 is committed. */
  async function withFork(store = watchedStore().store) {
    const opened = await open(store);
    const { db } = opened;
    await db.create('item', item(0));
    const tx = await db.begin();
    await tx.createMany('tool', [item(1), item(2)]);
    const fork = vi.spyOn(Connection.prototype, 'fork');
    while (fork.mock.calls.length === 0) await Promise.all([db.count('item'), tx.count('item')]);
    const codes = (...ids: number[]) => new Map(ids.map((id) => [id, item(id).code]));
    return { ...opened, tx, codes };
  }

  test("a checkpoint, a backup and an export have none of a fork's rows", async () => {
    const { store } = watchedStore();
    const { db, engine, codes } = await withFork(store);
    const empty = async (): Promise<Database<typeof app>> => (await openForTest(app)).db;
    await engine.data.checkpointer.run();
    await expectItems(
      (await openForTest(app, await storeWith(await contentsOf(store)))).db,
      codes(0),
    );
    const [restored, imported] = [await empty(), await empty()];
    await restore(restored, await backup(db));
    await expectItems(restored, codes(0));
    await importSqlite(imported, await exportSqlite(db));
    await expectItems(imported, codes(0));
  });

  test('a fork is not disturbed by writes after a checkpoint has released its image', async () => {
    const { db, engine } = await open();
    const codes = new Map<number, string>();
    // This is more than the fork's cache holds, so it has to read its snapshot again.
    for (let id = 0; id < 100; id++) codes.set(id, `item ${id} ${'x'.repeat(5000)}`);
    await db.createMany(
      'item',
      Array.from(codes, ([id, code]) => ({ id, code })),
    );
    const tx = await db.begin();
    await tx.create('note', { id: 0 });
    const fork = vi.spyOn(Connection.prototype, 'fork');
    while (fork.mock.calls.length === 0) await Promise.all([db.count('note'), tx.count('note')]);

    await engine.data.checkpointer.run();
    await db.deleteMany('item', { where: { id: { lt: 50 } } });
    for (let id = 0; id < 50; id++) codes.delete(id);
    await expectItems(tx, codes);
    expect(fork).toHaveBeenCalledOnce();
  });

  test('a fork never shows a commit that the store has refused', async () => {
    const { store, fates } = watchedStore();
    const { db, tx, codes } = await withFork(store);
    fates.push(() => Promise.reject(quotaError()));
    expect((await failureOf(db.create('item', item(3)))).code).toBe('QUOTA_EXCEEDED');
    await expectItems(tx, codes(0, 1, 2));
    await tx.commit();
    await expectItems(db, codes(0, 1, 2));
  });

  test("a fork has the engine's views and functions, and checks keys against later commits", async () => {
    const { db, tx } = await withFork();
    expect(await tx.queryValue(sql`SELECT count(*) FROM tool`)).toBe(2);
    await db.create('item', item(3));
    expect((await failureOf(tx.create('item', { id: 4, code: 'ITEM 3' }))).code).toBe('UNIQUE');
    expect((await failureOf(tx.query(sql`SELECT total_changes() FROM item`))).code).toBe(
      'SQL_REFUSED',
    );
    await db.create('shelf', { id: 1 });
    await tx.update('item', 1, { shelfId: 1 });
    await failureOf(tx.execute(sql`INSERT OR ROLLBACK INTO item (id, code) VALUES (2, 'again')`));
    await tx.commit();
    expect((await db.list('tool')).map(({ shelfId }) => shelfId)).toEqual([1, 0]);
  });

  test('a fork that an undo has closed is not opened again while nobody interrupts', async () => {
    const { tx, codes } = await withFork();
    const fork = vi.spyOn(Connection.prototype, 'fork').mockClear();
    await inTurn(5, async () => {
      const sub = await tx.begin();
      await sub.createMany('item', [item(3), item(4)]);
      await sub.rollback();
    });
    await expectItems(tx, codes(0, 1, 2));
    expect(fork).not.toHaveBeenCalled();
  });

  test.each(['commit', 'rollback', 'close', 'many commits'] as const)(
    'a fork is closed by %s',
    async (end) => {
      const { db, engine, tx } = await withFork();
      const close = vi.spyOn(Fork.prototype, 'close');
      if (end === 'close') await engine.close();
      else if (end === 'many commits')
        await db.createMany(
          'note',
          Array.from({ length: 600 }, (_, id) => ({ id })),
        );
      else await tx[end]();
      expect(close).toHaveBeenCalledOnce();
    },
  );
});
