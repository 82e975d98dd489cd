import { expect, test } from 'vitest';
import { failureOf, gate } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { type Block, defineSchema, t, table, type Triggers } from '../../index.js';
import { nextTask } from '../../timing/timers.js';

const schema = defineSchema({
  version: 1,
  tables: {
    shelf: table({ id: t.integer() }),
    part: table({
      id: t.integer(),
      stock: t.integer(),
      shelfId: t.ref('shelf', { onDelete: 'cascade' }).nullable(),
      at: t.datetime().default(new Date(0)),
    }),
    usage: table({ partId: t.ref('part') }),
  },
});
type B = Block<typeof schema>;

async function openStock(triggers: Triggers<typeof schema> = {}) {
  const opened = await openTables(schema, { triggers });
  await opened.db.create('shelf', { id: 1 });
  await opened.db.create('part', { id: 1, stock: 10, shelfId: 1 });
  const deliver = () => opened.db.update('part', 1, { stock: 110 });
  const stock = async () => (await opened.db.get('part', 1)).stock;
  const run = (where: string, body: (b: B) => Promise<unknown>) =>
    where === 'a procedure' ? opened.inBlock(body) : opened.db.transaction(body as never);
  return { ...opened, deliver, stock, run };
}

async function takeOne(b: B) {
  const part = await b.get('part', 1);
  await b.update('part', 1, { stock: part.stock - 1 });
}

const inTrigger: Record<string, (b: B) => Promise<unknown>> = {
  gets: (b) => b.get('part', 1),
  locks: (b) => b.get('part', 1, { lock: 'exclusive' }),
  lists: (b) => b.list('part'),
  refreshes: async (b) => b.refresh(await b.get('part', 1)),
  'loops over': (b) => b.forEach('part', () => {}),
  'reads and writes': takeOne,
};

for (const where of ['a procedure', "a page's transaction"]) {
  test.each(Object.keys(inTrigger))(
    `in ${where}, a record stays stale when a trigger %s it`,
    async (what) => {
      const { run, deliver, stock } = await openStock({ usage: { create: inTrigger[what] } });
      await run(where, async (b) => {
        const { stock } = await b.get('part', 1);
        await deliver();
        await b.create('usage', { partId: 1 });
        const error = await failureOf(b.update('part', 1, { stock: stock - 1 }));
        expect(error.code).toBe('STALE_RECORD');
        await takeOne(b);
      });
      expect(await stock()).toBe(what === 'reads and writes' ? 108 : 109);
    },
  );

  test(`in ${where}, what only a trigger has read is not stale`, async () => {
    const { run, deliver, stock } = await openStock({ usage: { create: inTrigger.gets } });
    await run(where, async (b) => {
      await b.create('usage', { partId: 1 });
      await deliver();
      await b.update('part', 1, { stock: 0 });
    });
    expect(await stock()).toBe(0);
  });

  test(`in ${where}, a record stays stale through a cascade that is undone`, async () => {
    const { run, deliver } = await openStock();
    const call = run(where, async (b) => {
      const { stock } = await b.get('part', 1);
      await deliver();
      const undone = b.transaction(async (inner) => {
        await inner.delete('shelf', 1);
        throw new Error('Undo.');
      });
      await expect(undone).rejects.toThrow('Undo.');
      await b.update('part', 1, { stock: stock - 1 });
    });
    expect((await failureOf(call)).code).toBe('STALE_RECORD');
  });

  test(`in ${where}, a read that a find trigger hides makes nothing fresh`, async () => {
    const { run, deliver } = await openStock({
      part: { find: (b, { stock }) => stock > 100 && b.consume() },
    });
    const call = run(where, async (b) => {
      const { stock } = await b.get('part', 1);
      await deliver();
      expect(await b.list('part', { lock: 'share' })).toEqual([]);
      await b.update('part', 1, { stock: stock - 1 });
    });
    expect((await failureOf(call)).code).toBe('STALE_RECORD');
  });

  test(`in ${where}, a record that changes while its find trigger waits is stale`, async () => {
    const { run, deliver } = await openStock({ part: { find: (): unknown => deliver() } });
    expect((await failureOf(run(where, takeOne))).code).toBe('STALE_RECORD');
  });
}

test("a single call's trigger cannot write what it read before another's commit", async () => {
  const read = gate();
  const { db, stock } = await openStock({
    usage: {
      async create(b) {
        const { stock } = await b.get('part', 1);
        read.open();
        await b.update('part', 1, { stock: stock - 1 });
      },
    },
  });
  const delivery = await db.begin();
  await delivery.update('part', 1, { stock: 110 });
  const usage = failureOf(db.create('usage', { partId: 1 }));
  await read.opened;
  await delivery.commit();
  expect([(await usage).code, await stock()]).toEqual(['STALE_RECORD', 110]);
});

test("a trigger's records follow its writes, whoever fires it", async () => {
  const seen: number[] = [];
  const { db, inBlock } = await openStock({
    usage: {
      async create(b) {
        const part = await b.get('part', 1);
        await b.update('part', 1, { stock: part.stock - 1 });
        seen.push(part.stock);
      },
    },
  });
  await db.create('usage', { partId: 1 });
  await db.transaction((tx) => tx.create('usage', { partId: 1 }));
  await inBlock((b) => b.create('usage', { partId: 1 }));
  expect(seen).toEqual([9, 8, 7]);
});

test('refresh tells of a change that a trigger has seen first', async () => {
  const { inBlock, deliver } = await openStock({ usage: { create: inTrigger.gets } });
  await inBlock(async (b) => {
    const part = await b.get('part', 1);
    await deliver();
    await b.create('usage', { partId: 1 });
    expect([await b.refresh(part), await b.refresh(part)]).toEqual([true, false]);
  });
});

test('a Date that the app has changed does not pass for the next read', async () => {
  const { inBlock } = await openStock();
  await inBlock(async (b) => {
    (await b.get('part', 1)).at.setTime(5);
    expect((await b.get('part', 1)).at).toEqual(new Date(0));
  });
});

test('after a long loop, a record that was never read is not stale', async () => {
  const { db, inBlock, deliver, stock } = await openStock();
  const parts = Array.from({ length: 52_000 }, (_, at) => ({ id: at + 2, stock: 0 }));
  await db.createMany('part', parts);
  await inBlock(async (b) => {
    await b.forEach('part', { where: { stock: 0 } }, async (_, { id }) => {
      if (id % 16_000 === 0) await nextTask().then(() => gc!());
    });
    await deliver();
    await b.update('part', 1, { stock: 5 });
  });
  expect(await stock()).toBe(5);
});
