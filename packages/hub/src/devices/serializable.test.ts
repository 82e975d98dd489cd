import { expect, test, vi } from 'vitest';
import { defineApp, sql } from '../../../engine/src/index.js';
import { schema, stockApp, twoVans } from '../../testing/stock-app.js';
import { current } from '../../testing/synced-device.js';

test.each([
  [[1, 1], 8],
  [[1, 2], 7],
])('two offline devices that use %j of 10 leave %i', async (uses, left) => {
  const { ann, bob, syncAll, stocks } = await twoVans(stockApp, { uses });
  await ann.db.call.closeJob('j0');
  await bob.db.call.closeJob('j1');
  await syncAll();
  expect(await stocks()).toEqual([left, left, left]);
  expect(await bob.status()).toMatchObject({ state: 'idle', unsent: 0, held: 0 });
});

test('a plain write runs again if its trigger has read what has changed', async () => {
  const app = defineApp({
    schema,
    triggers: {
      usage: {
        async write(b, usage) {
          const part = await b.get('part', usage.partId!);
          await b.update('part', part.id, { stock: part.stock - usage.qty! });
        },
      },
    },
  });
  const { ann, bob, syncAll, stocks } = await twoVans(app);
  await ann.db.create('usage', { jobId: 'j0', partId: 'seal', qty: 1 });
  const { id } = await bob.db.create('usage', { jobId: 'j1', partId: 'seal', qty: 1 });
  await syncAll();
  expect(await stocks()).toEqual([8, 8, 8]);
  expect(await ann.db.get('usage', id)).toMatchObject({ jobId: 'j1' });
});

test('a line that the office adds meanwhile is booked, and the device is told', async () => {
  const { hub, office, bob, syncAll, stocks } = await twoVans(stockApp);
  expect(await bob.db.call.closeJob('j1')).toBe(1);
  await hub.transaction(office, (tx) =>
    tx.create('usage', { jobId: 'j1', partId: 'seal', qty: 3 }),
  );
  await syncAll();
  expect(await stocks()).toEqual([6, 6, 6]);
  expect(await current(bob.sync.reruns)).toMatchObject([
    { name: 'closeJob', resultDiffers: true, before: { result: 1 }, after: { result: 2 } },
  ]);
});

test('the device that is too late for the last seal keeps its notice until it is dismissed', async () => {
  const { ann, bob, syncAll, stocks, open } = await twoVans(stockApp, { stock: 1 });
  await ann.db.call.closeJob('j0');
  await bob.db.call.closeJob('j1');
  await syncAll();
  expect(await stocks()).toEqual([0, 0, 0]);
  await bob.engine.close();
  const { sync } = await open('bob', { store: bob.store });
  const [notice] = await current(sync.reruns);
  expect(notice).toMatchObject({
    before: { result: 1, changes: [{ table: 'part', new: { stock: 0 } }, { table: 'job' }] },
    after: { result: 0, changes: [{ table: 'job', new: { done: true } }] },
  });
  await sync.dismiss(notice!.id);
  expect(await current(sync.reruns)).toEqual([]);
});

test('500 jobs that were closed offline go up in batches after a delivery, in one visible change', async () => {
  const uses = Array.from({ length: 500 }, () => 1);
  const { hub, office, bob, syncAll, stocks } = await twoVans(stockApp, { stock: 5000, uses });
  await Promise.all(uses.map((_, at) => bob.db.call.closeJob(`j${at}`)));
  await hub.transaction(office, (tx) => tx.update('part', 'seal', { stock: 5100 }));
  const seen: number[] = [];
  const stop = bob.db.live('part').subscribe(([part]) => seen.push(part!.stock));
  await vi.waitFor(() => expect(seen).toEqual([4500]));
  await syncAll();
  expect(await stocks()).toEqual([4600, 4600, 4600]);
  expect(await bob.status()).toMatchObject({ unsent: 0, held: 0 });
  expect(bob.network.routes.filter((it) => it === 'checked-push').length).toBeLessThan(10);
  await vi.waitFor(() => expect(seen).toEqual([4500, 4600]));
  stop();
}, 60_000);

/** Each procedure copies what it reads into a note, and counts its runs. */
function readers() {
  const runs = { count: 0 };
  const app = defineApp({
    schema,
    procedures: {
      async read(b, how: 'key' | 'equality' | 'range' | 'sql' | 'missing') {
        runs.count += 1;
        const reads = {
          key: async () => (await b.get('usage', 'u0')).qty,
          missing: async () => (await b.find('usage', { where: { id: 'new' } }))?.qty,
          equality: async () =>
            (await b.list('usage', { where: { jobId: 'j0' } })).map((it) => it.qty),
          range: () => b.count('usage', { where: { qty: { gt: 0 } } }),
          sql: () => b.query(sql`SELECT sum(qty) AS total FROM usage`),
        };
        await b.create('note', { id: 'n', text: JSON.stringify((await reads[how]()) ?? null) });
      },
    },
  });
  return { app, runs };
}

test.each([
  ['key', '5'],
  ['missing', '2'],
  ['equality', '[2,5]'],
  ['range', '3'],
  ['sql', '[{"total":8}]'],
] as const)('a read by %s is checked', async (how, text) => {
  const { ann, bob, syncAll } = await twoVans(readers().app);
  await bob.db.call.read(how);
  await ann.db.update('usage', 'u0', { qty: 5 });
  await ann.db.create('usage', { id: 'new', jobId: 'j0', partId: 'seal', qty: 2 });
  await syncAll();
  expect(await ann.db.get('note', 'n')).toMatchObject({ text });
});

test.each(['key', 'missing', 'equality'] as const)(
  'unrelated work in the same table causes no second run of a read by %s',
  async (how) => {
    const { app, runs } = readers();
    const { ann, bob, syncAll } = await twoVans(app);
    await bob.db.call.read(how);
    await ann.db.update('usage', 'u1', { qty: 5 });
    await ann.db.create('usage', { jobId: 'j1', partId: 'seal', qty: 2 });
    await syncAll();
    expect([runs.count, await ann.db.count('note')]).toEqual([1, 1]);
  },
);

test("neither work in another table nor the device's own earlier work causes a second run of SQL text", async () => {
  const { app, runs } = readers();
  const { ann, bob, syncAll } = await twoVans(app);
  await bob.db.update('usage', 'u1', { qty: 5 });
  await bob.db.call.read('sql');
  await ann.db.update('job', 'j0', { title: 'Valve' });
  await syncAll();
  expect([runs.count, (await ann.db.get('note', 'n')).text]).toEqual([1, '[{"total":6}]']);
});

test('SQL text and updateMany are calls', async () => {
  const { ann, bob, syncAll, stocks } = await twoVans(stockApp);
  await ann.db.update('part', 'seal', { stock: 20 });
  await ann.db.create('job', { title: 'Pump' });
  await bob.db.execute(sql`UPDATE part SET stock = stock - 1`);
  await bob.db.updateMany('job', { where: { title: 'Pump' } }, { done: true });
  await syncAll();
  expect(await stocks()).toEqual([19, 19, 19]);
  expect(await ann.db.count('job', { where: { done: true } })).toBe(3);
});

test('a device with merge isolation shares a scope with a serializable one', async () => {
  const { bob, open, syncAll, stocks } = await twoVans(stockApp);
  const cy = await open('cy', { isolation: 'merge' });
  await cy.sync.now();
  await cy.db.call.closeJob('j0');
  await bob.db.call.closeJob('j1');
  await cy.sync.now();
  await syncAll();
  expect(await stocks()).toEqual([8, 8, 8]);
  expect(cy.network.routes).not.toContain('checked-push');
});

test('an app with procedures that names no isolation is warned', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const { open } = await twoVans(stockApp);
  await open('cy', { isolation: 'merge' });
  expect(warn).not.toHaveBeenCalled();
  await open('di', { isolation: undefined });
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining("'serializable'"));
  warn.mockRestore();
});
