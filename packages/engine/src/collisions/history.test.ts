import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { backup, restore } from '../../../transfer/src/whole-database.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { openOrders, type orderSchema, orderTables } from '../../testing/orders.js';
import { contentsOf, quotaError, watchedStore } from '../../testing/watched-store.js';
import { type Block, type Database, defineApp, defineSchema, sql, t, table } from '../index.js';

const latestSeq = async (db: Database<any>) => (await db.history({ limit: 1 }))[0]!.seq;
const dump = (db: Database<any>) =>
  Promise.all(Object.keys(orderTables).map((name) => db.list(name)));

test("a record's history has its changes with user, time and description, newest first", async () => {
  const { db, other } = await openOrders();
  await other.with({ description: 'Asked by phone' }).transaction(async (tx) => {
    await tx.update('order', 1, { hours: 2 });
    await tx.update('order', 2, { hours: 9 });
  });
  await db.delete('order', 1);
  expect(await db.history('order', 1)).toMatchObject([
    { origin: { name: 'delete', user: undefined }, changes: [{ op: 'delete', old: { hours: 2 } }] },
    {
      origin: { user: 'other', description: 'Asked by phone' },
      time: expect.any(Date),
      changes: [{ old: { hours: 0 }, new: { hours: 2 } }],
    },
    { origin: { name: 'seed' }, changes: [{ op: 'create' }] },
  ]);
  expect(await db.history({ limit: 1, before: 3 })).toMatchObject([
    { seq: 2, changes: [{ id: 1 }, { id: 2 }] },
  ]);
});

test('the history is the same across checkpoints and reopens, and an open reads none of it', async () => {
  const { db, engine, reopen, store } = await openOrders();
  for (const hours of [1, 2, 3]) {
    await db.update('order', 1, { hours });
    if (hours < 3) await engine.data.checkpointer.run();
  }
  const history = await db.history();
  const read = vi.spyOn(store, 'read');
  const again = await reopen();
  expect(read.mock.calls.flat(2).filter((key) => key.startsWith('history:'))).toEqual([]);
  expect(await again.db.history()).toEqual(history);
  expect(history).toHaveLength(4);
});

test('commits and checkpoints that meet the loading of the history are in it once', async () => {
  const { db, engine } = await openOrders();
  const work = [1, 2, 3, 4].map((hours) => db.update('order', 1, { hours }));
  await Promise.all([
    work[0],
    db.history(),
    engine.data.checkpointer.run(),
    db.update('order', 1, { hours: 5 }),
    ...work,
  ]);
  expect((await db.history('order', 1)).map(({ seq }) => seq)).toEqual([6, 5, 4, 3, 2, 1]);
});

test('damaged history is named when it is asked for, and keeps nothing else from working', async () => {
  const { engine, store, reopen } = await openOrders();
  await engine.data.checkpointer.run();
  const [storeKey] = await store.keys('history:');
  await store.write(engine.epoch, { put: [[storeKey!, new Uint8Array(20)]], delete: [] });
  const { db } = await reopen();
  const draft = await db.draft('order', 1);
  draft.set({ title: 'mine' });
  await db.update('order', 1, { title: 'theirs' });

  expect(await failureOf(db.history())).toMatchObject({ code: 'STORE_CORRUPT', storeKey });
  expect((await failureOf(draft.save())).code).toBe('COLLISION');
  await restore(db, await backup(db));
  expect(await db.history()).toMatchObject([{ seq: 2 }]);
});

test('a commit that was lost is not in the history', async () => {
  const { store, fates } = watchedStore();
  const { db } = await openOrders({}, store);
  await db.history();
  fates.push(() => Promise.reject(quotaError()));
  await failureOf(db.update('order', 1, { hours: 1 }));
  await db.update('order', 1, { hours: 2 });
  expect(await db.history('order', 1)).toMatchObject([{ changes: [{ new: { hours: 2 } }] }, {}]);
});

test('only so many transactions are kept, in the list and in the store', async () => {
  const { db, engine, store, reopen } = await openOrders({ history: { transactions: 3 } });
  for (let hours = 1; hours <= 20; hours++) {
    await db.update('order', 1, { hours });
    await engine.data.checkpointer.run();
  }
  expect(await store.keys('history:')).toHaveLength(3);
  expect((await (await reopen()).db.history()).map(({ seq }) => seq)).toEqual([21, 20, 19]);
});

test('commits past the age limit go', async () => {
  const { db, engine, store } = await openOrders({ history: { days: 1 } });
  await engine.data.checkpointer.run();
  vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 25 * 3_600_000);
  await db.update('order', 1, { hours: 1 });
  await engine.data.checkpointer.run();
  expect([await db.history(), await store.keys('history:')]).toMatchObject([
    [{ seq: 2 }],
    [expect.stringMatching(/2$/)],
  ]);
});

test('a transaction that is larger than the history is left out, and pushes out nothing', async () => {
  const { db, engine, reopen } = await openOrders({ history: { bytes: 5000 } });
  await db.update('order', 1, { note: 'x'.repeat(6000) });
  await db.update('order', 2, { hours: 1 });
  await engine.data.checkpointer.run();
  const again = (await reopen()).db;
  expect((await again.history()).map(({ seq }) => seq)).toEqual([3, 1]);
  expect((await failureOf(again.revert(2))).code).toBe('NOT_FOUND');
});

test('additions keep the history, and a migration step clears it with the data that it dropped', async () => {
  const appOf = (version: number, columns: object, migrations = {}) =>
    defineApp({
      schema: defineSchema({ version, tables: { item: table({ id: t.integer(), ...columns }) } }),
      migrations,
    });
  const first = await openForTest(appOf(1, { secret: t.text() }));
  await first.db.create('item', { id: 1, secret: 'forget me' } as never);
  await first.db.delete('item', 1);
  const second = await first.reopen(appOf(2, { secret: t.text(), added: t.integer().default(7) }));
  await second.db.revert(2);
  expect(await second.db.list('item')).toEqual([{ id: 1, secret: 'forget me', added: 7 }]);

  const third = await second.reopen(
    appOf(3, { added: t.integer() }, { 3: (m: any) => m.dropColumn('item', 'secret') }),
  );
  expect(await third.db.history()).toEqual([]);
  expect(Buffer.concat([...(await contentsOf(third.store)).values()]).includes('forget me')).toBe(
    false,
  );
});

test('a revert brings back a delete with its cascade, as a new commit that can be reverted too', async () => {
  const { db } = await openOrders();
  await db.create('tagging', { orderId: 1, tagId: 'urgent' });
  const before = await dump(db);
  await db.delete('order', 1);
  const after = await dump(db);
  await db.revert(await latestSeq(db), { description: 'By mistake' });
  expect(await dump(db)).toEqual(before);
  expect(await db.history({ limit: 1 })).toMatchObject([
    { origin: { name: 'revert', description: 'By mistake' } },
  ]);
  await db.revert(await latestSeq(db));
  expect(await dump(db)).toEqual(after);
});

test('a revert keeps later changes to other fields, and collides with those to its own', async () => {
  const { db, other } = await openOrders();
  await db.update('order', 1, { title: 'wrong', hours: 8 });
  await other.update('order', 1, { note: 'stays', hours: 9 });
  const { collisions } = await failureOf(db.revert(2));
  expect(collisions).toMatchObject([
    { field: 'hours', base: 8, mine: 0, theirs: 9, user: 'other' },
  ]);
  await db.revert(2, { resolve: [{ ...collisions![0]!, choice: 'theirs' }] });
  expect(await db.get('order', 1)).toMatchObject({ title: 'Pump', note: 'stays', hours: 9 });
});

test('reverting a create collides with what has come to refer to it, and is kept whole if they win', async () => {
  const { db, other } = await openOrders();
  await other.create('line', { id: 2, orderId: 1 });
  expect((await failureOf(db.revert(1))).collisions).toMatchObject([
    { kind: 'referred', table: 'line', id: 2 },
  ]);
  await db.revert(1, { resolve: 'theirs' });
  expect((await dump(db)).map((rows) => rows.length)).toEqual([1, 2, 1, 0, 0]);
});

test('a revert fires no trigger, as it takes back what triggers wrote', async () => {
  const count = async (b: Block<typeof orderSchema>, by: number) =>
    b.execute(sql`UPDATE "order" SET hours = hours + ${by} WHERE id = 2`);
  const triggers = { tag: { create: (b: any) => count(b, 1), delete: (b: any) => count(b, -1) } };
  const { db } = await openOrders({ triggers });
  await db.create('tag', { id: 'new' });
  await db.revert(await latestSeq(db));
  expect([(await db.get('order', 2)).hours, await db.count('tag')]).toEqual([1, 1]);
});

test('reverting any transactions, last first, leads back through each earlier state', async () => {
  const id = fc.integer({ min: 1, max: 4 });
  const code = fc.constantFrom(null, 'a', 'b');
  const statement = fc.oneof(
    fc
      .tuple(id, code)
      .map(
        ([n, it]) =>
          sql`INSERT OR REPLACE INTO "order" (id, title, code) VALUES (${n}, 'new', ${it})`,
      ),
    fc
      .tuple(id, code)
      .map(
        ([n, it]) =>
          sql`UPDATE OR IGNORE "order" SET code = ${it}, hours = hours + 1 WHERE id = ${n}`,
      ),
    id.map((n) => sql`DELETE FROM "order" WHERE id = ${n}`),
    fc
      .tuple(id, id)
      .map(
        ([n, to]) =>
          sql`INSERT OR IGNORE INTO line (id, orderId) SELECT ${n}, id FROM "order" WHERE id = ${to}`,
      ),
    fc
      .tuple(id, id)
      .map(
        ([n, to]) =>
          sql`UPDATE line SET orderId = ${to} WHERE id = ${n} AND ${to} IN (SELECT id FROM "order")`,
      ),
    id.map(
      (n) =>
        sql`INSERT INTO tagging (orderId, tagId) SELECT id, 'urgent' FROM "order" WHERE id = ${n} AND id NOT IN (SELECT orderId FROM tagging)`,
    ),
    id.map((n) => sql`DELETE FROM tagging WHERE orderId = ${n}`),
  );
  const property = fc.asyncProperty(
    fc.array(fc.array(statement, { minLength: 1, maxLength: 6 }), { maxLength: 4 }),
    async (batches) => {
      const { db, engine } = await openOrders();
      const states: [number, unknown][] = [];
      for (const batch of batches) {
        const [before, seq] = [await dump(db), await latestSeq(db)];
        await db.executeBatch(batch);
        if ((await latestSeq(db)) > seq) states.push([seq + 1, before]);
      }
      for (const [seq, before] of states.reverse()) {
        await db.revert(seq);
        expect(await dump(db)).toEqual(before);
      }
      await engine.close();
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 300 });
});
