// Ways in which a call can come to depend on data other than by a plain query.
import { expect, test } from 'vitest';
import { defineApp, procedure, sql } from '../../../engine/src/index.js';
import { schema, take, twoVans } from '../../testing/stock-app.js';

const app = defineApp({
  schema,
  procedures: {
    take,
    twoNotes: procedure({ transaction: 'none' }, async (b) => {
      const { stock } = await b.get('part', 'seal');
      await b.create('note', { text: `stock ${stock}` });
      await b.prompt('Go on?');
      await b.create('note', { text: `stock ${stock}` });
    }),
    async inspect(b) {
      const meter = await b.update('meter', 'm', { count: { increment: 1 } });
      await b.create('note', { text: `ticket ${b.inspect(meter).new!.count}` });
    },
    async tryToCount(b) {
      const counting = b.update('meter', 'm', { spare: { increment: 1 } });
      await b.create('note', {
        text: await counting.then(
          () => 'counted',
          () => 'no counter',
        ),
      });
    },
    async useCursor(b) {
      const cursor = await b.cursor('part', { where: { id: 'seal' } });
      await b.prompt('Go on?');
      await b.create('note', { text: `stock ${(await cursor.next())!.stock}` });
    },
    async moveAndSum(b) {
      await b.update('usage', 'u0', { jobId: 'j1' });
      const lines = await b.list('usage', { where: { jobId: 'j1' } });
      await b.create('note', { text: `total ${lines.reduce((sum, { qty }) => sum + qty, 0)}` });
    },
    async reorderIfLast(b) {
      await b.update('part', 'seal', { stock: { increment: -1 } });
      if (await b.exists('part', { where: { id: 'seal', stock: 0 } }))
        await b.create('note', { text: 'Reorder' });
    },
    async createOrTake(b) {
      await b.create('part', { id: 'seal', sku: 'another' }).catch(() => take(b));
    },
    async tryAndUndo(b) {
      let text = 'too few';
      await b.do({ transaction: 'sub', onError: 'leave' }, async (trial) => {
        await trial.update('meter', 'm', { count: { increment: -8 } });
        text = 'enough';
        throw new Error('Only a trial.');
      });
      await b.create('note', { text });
    },
    async isSameObject(b) {
      return (await b.get('job', 'j0')) === (await b.update('job', 'j0', { done: true }));
    },
    async countNotes(b) {
      await take(b);
      await b.update('job', 'j0', {
        title: `${await b.queryValue<number>(sql`SELECT count(*) FROM note`)} notes`,
      });
    },
  },
});

const notesOf = async ({ db }: Awaited<ReturnType<typeof twoVans<typeof app>>>['ann']) =>
  (await db.list('note')).map(({ text }) => text).sort();

test("a page's transaction has read the sum that an increment gave it", async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  for (const { db } of [ann, bob]) {
    await db.transaction(async (tx) => {
      const { count } = await tx.update('meter', 'm', { count: { increment: 1 } });
      await tx.create('note', { text: `ticket ${count}` });
    });
  }
  await syncAll();
  expect([await notesOf(ann), (await bob.held()).length]).toEqual([['ticket 11'], 1]);
});

test('inspect reads the record', async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  for (const { db } of [ann, bob]) await db.call.inspect();
  await syncAll();
  expect(await notesOf(ann)).toEqual(['ticket 11', 'ticket 12']);
});

test('an increment that fails has read its field', async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  await ann.db.update('meter', 'm', { spare: 5 });
  await bob.db.call.tryToCount();
  await syncAll();
  expect([await notesOf(ann), (await ann.db.get('meter', 'm')).spare]).toEqual([['counted'], 6]);
});

test.each([false, true])(
  "a call's second transaction is held with its first (a sync comes between them: %s)",
  async (syncsBetween) => {
    const { ann, bob, syncAll } = await twoVans(app);
    await ann.db.call.take();
    const onPrompt = async () => (syncsBetween ? syncAll().then(() => 'yes') : 'yes');
    await bob.db.with({ onPrompt }).call.twoNotes();
    await syncAll();
    expect([await notesOf(ann), (await bob.held()).length]).toEqual([[], 2]);
  },
);

test('a cursor has read what another transaction wrote after it was opened', async () => {
  const { ann, bob, syncAll } = await twoVans(app, {
    hub: { authorize: ({ table }, { user }) => user !== 'bob' || table !== 'part' },
  });
  const onPrompt = () => bob.db.update('part', 'seal', { stock: 777 }).then(() => 'yes');
  await bob.db.with({ onPrompt }).call.useCursor();
  expect(await notesOf(bob)).toEqual(['stock 777']);
  await syncAll();
  expect(await notesOf(ann)).toEqual(['stock 10']);
});

test("a call runs again if the device's own later work has reached the hub before it", async () => {
  const { ann, bob, syncAll } = await twoVans(app, { stock: 1 });
  await ann.db.call.take();
  await bob.db.call.countNotes();
  await syncAll();
  await ann.db.update('part', 'seal', { stock: 5 });
  await syncAll();

  await bob.db.create('note', { text: 'Later' });
  bob.network.cutOnTheWayBack();
  await bob.sync.now().catch(() => {});
  await bob.sync.rerun((await bob.held())[0]!.id);
  bob.network.reconnect();
  await syncAll();
  expect([(await ann.db.get('job', 'j0')).title, await bob.held()]).toEqual(['1 notes', []]);
});

test('a query reads the records that the call itself has made match', async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  await ann.db.update('usage', 'u0', { qty: 5 });
  await bob.db.call.moveAndSum();
  await syncAll();
  expect(await notesOf(ann)).toEqual(['total 6']);
});

test('a query by a field that the call has incremented reads that field', async () => {
  const { ann, bob, syncAll } = await twoVans(app, { stock: 2 });
  for (const { db } of [ann, bob]) await db.call.reorderIfLast();
  await syncAll();
  expect(await notesOf(ann)).toEqual(['Reorder']);
});

test('a create that fails on a duplicate key leaves the record readable as it is', async () => {
  const { bob, syncAll, stocks } = await twoVans(app);
  await bob.db.call.createOrTake();
  await syncAll();
  expect(await stocks()).toEqual([9, 9, 9]);
});

test('an update that passed its check has read its record, if it is undone', async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  await ann.db.update('meter', 'm', { count: { increment: -5 } });
  await bob.db.call.tryAndUndo();
  expect(await notesOf(bob)).toEqual(['enough']);
  await syncAll();
  expect(await notesOf(ann)).toEqual(['too few']);
});

test("a page's read is a call if its find trigger writes", async () => {
  const find = async (b: Parameters<typeof take>[0]) => {
    await take(b);
  };
  const { ann, bob, syncAll, stocks } = await twoVans(
    defineApp({ schema, triggers: { job: { find } } }),
  );
  for (const { db } of [ann, bob]) await db.get('job', 'j0');
  await syncAll();
  expect(await stocks()).toEqual([8, 8, 8]);
});

test('a revert is held if the record that it restores has changed', async () => {
  const { ann, bob, syncAll, stocks } = await twoVans(app);
  await ann.db.update('part', 'seal', { stock: { increment: 1 } });
  await bob.db.call.take();
  const [taking] = await bob.db.history({ limit: 1 });
  await bob.db.revert(taking!.seq);
  await syncAll();
  expect([await stocks(), await bob.held()]).toMatchObject([[10, 10, 10], [{ name: 'revert' }]]);
});

test("a page's transaction that goes on after a failed write has read why it failed", async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  await ann.db.create('job', { id: 'late', title: '' });
  await bob.db.transaction((tx) =>
    tx
      .update('job', 'late', { done: true })
      .catch(() => tx.create('note', { text: 'No such job' })),
  );
  await syncAll();
  expect([await notesOf(ann), (await bob.held()).length]).toEqual([[], 1]);
});

test('an update returns the object that the call has for the record already', async () => {
  expect(await (await twoVans(app)).bob.db.call.isSameObject()).toBe(true);
});
