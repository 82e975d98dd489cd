import { expect, test } from 'vitest';
import { defineApp, defineSchema, procedure, t, table } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import {
  contentsOf,
  quotaError,
  storeWith,
  watchedStore,
} from '../../../engine/testing/watched-store.js';
import { openHub } from '../../testing/open-hub.js';
import { schema, stockApp, tables, take, twoVans } from '../../testing/stock-app.js';
import { current, openDevice } from '../../testing/synced-device.js';
import { freshDatabase } from '../../testing/test-database.js';

let tickets = 0;
const app = defineApp({
  schema,
  procedures: {
    take,
    takeOnce: procedure({ rerun: false }, (b) => take(b)),
    async stamp(b) {
      const ticket = await b.once(() => (tickets += 1));
      await b.create('note', { id: 'n', text: `${ticket} ${b.now.getTime()}` });
      await take(b);
    },
    async ask(b, namesStock: boolean) {
      const { stock } = await b.get('part', 'seal');
      return take(
        b,
        (await b.prompt(namesStock ? `How many of ${stock}?` : 'How many?')) as number,
      );
    },
    async rename(b, title: string) {
      const job = await b.get('job', 'j0');
      await b.update('job', job.id, { title });
    },
    async saveForm(b) {
      await b.update('job', 'j0', { title: 'Pump', done: true });
    },
    async takeAndRename(b) {
      await take(b, 10);
      await b.update('job', 'j0', { title: 'Emptied' });
    },
    async report(b, photo?: File) {
      if ((await take(b)) < 9) await b.create('note', { text: 'Order more' });
      return (await b.create('note', { text: 'Report', photo })).id;
    },
  },
});

/** Ann has taken a seal and synced, and Bob does not know. */
async function overtaken(setup?: Parameters<typeof twoVans>[1]) {
  const vans = await twoVans(app, setup);
  await vans.ann.db.call.take();
  await vans.ann.sync.now();
  return vans;
}

test('a second run gets the same time and the same result of once, also after a restart', async () => {
  const { ann, bob, open, stockAtHub } = await overtaken();
  await bob.db.call.stamp();
  const [note, made] = [await bob.db.get('note', 'n'), tickets];
  await bob.engine.close();
  await (await open('bob', { store: bob.store })).sync.now();
  await ann.sync.now();
  expect([await ann.db.get('note', 'n'), tickets, await stockAtHub()]).toEqual([note, made, 8]);
});

test('a question that is the same gets its stored answer', async () => {
  const { bob, syncAll, stocks } = await overtaken();
  await bob.db.with({ onPrompt: () => 3 }).call.ask(false);
  await syncAll();
  expect(await stocks()).toEqual([6, 6, 6]);
});

test('a question that differs holds the call until a person answers it', async () => {
  const { bob, syncAll, stocks } = await overtaken();
  await bob.db.with({ onPrompt: () => 3 }).call.ask(true);
  await syncAll();
  expect(await stocks()).toEqual([9, 9, 9]);
  const [held] = await bob.held();
  expect(held).toMatchObject({
    canRerun: true,
    problem: { message: expect.stringContaining('question') },
  });

  const asked: unknown[] = [];
  await bob.sync.rerun(held!.id, { onPrompt: (question) => asked.push(question) + 3 });
  await syncAll();
  expect([asked, await stocks(), await bob.held()]).toEqual([['How many of 9?'], [5, 5, 5], []]);
});

test('a call that throws in its second run is held, later calls go on, and it can run again', async () => {
  const { ann, bob, syncAll, stocks } = await overtaken({ stock: 3 });
  await ann.db.call.take();
  await bob.db.call.take(2);
  await bob.db.call.take(1);
  await syncAll();
  expect(await stocks()).toEqual([0, 0, 0]);
  const [held] = await bob.held();
  expect(held!.problem.message).toContain('Not enough seals.');

  await ann.db.update('part', 'seal', { stock: 5 });
  await syncAll();
  await bob.sync.rerun(held!.id);
  await syncAll();
  expect([await stocks(), await bob.held()]).toEqual([[3, 3, 3], []]);
});

test.each([
  ['rerun: false', (db: any) => db.call.takeOnce()],
  ["a page's transaction", (db: any) => db.transaction((tx: any) => take(tx))],
])(
  'a call with %s is held if its reads have changed, and can be discarded',
  async (reason, call) => {
    const { bob, syncAll, stocks } = await overtaken();
    await call(bob.db);
    await syncAll();
    const [held] = await bob.held();
    expect(held).toMatchObject({
      problem: { code: 'STALE_RECORD', message: expect.stringContaining(reason) },
    });
    expect(held!.canRerun).toBeFalsy();
    await bob.sync.discard(held!.id);
    await call(bob.db);
    await syncAll();
    expect([await stocks(), await bob.held()]).toEqual([[8, 8, 8], []]);
  },
);

test.each([
  ['mine', 'Motor'],
  ['theirs', 'Valve'],
] as const)(
  "a second run does not overwrite another's title, whatever the policy (%s)",
  async (choice, title) => {
    const { ann, bob, syncAll } = await twoVans(app, { hub: { policies: { job: 'mine' } } });
    await ann.db.call.rename('Valve');
    await bob.db.call.rename('Motor');
    await syncAll();
    const [held] = await bob.held();
    expect(held!.collisions).toMatchObject([
      { field: 'title', base: 'Pump', mine: 'Motor', theirs: 'Valve' },
    ]);
    await bob.sync.resolve(held!.id, choice);
    await syncAll();
    expect([(await ann.db.get('job', 'j0')).title, await bob.held()]).toEqual([title, []]);
  },
);

test.each([
  ['mine', 'Motor'],
  ['theirs', 'Valve'],
  [{ value: 'Both' }, 'Both'],
] as const)(
  'a draft that fires a trigger shows its collision, and is settled by one choice (%j)',
  async (choice, title) => {
    const { ann, bob, syncAll } = await twoVans(
      defineApp({ schema, triggers: { job: { write() {} } } }),
    );
    await ann.db.update('job', 'j0', { title: 'Valve' });
    const draft = await bob.db.draft('job', 'j0');
    draft.set({ title: 'Motor', done: true });
    await draft.save();
    await syncAll();
    const [held] = await bob.held();
    expect(held!.collisions).toMatchObject([
      { field: 'title', base: 'Pump', mine: 'Motor', theirs: 'Valve' },
    ]);
    await bob.sync.resolve(held!.id, [{ ...held!.collisions[0]!, choice }]);
    await syncAll();
    expect([await ann.db.get('job', 'j0'), await bob.held()]).toMatchObject([
      { title, done: true },
      [],
    ]);
  },
);

test('a generated id and a file stay with their record, although the second run creates another first', async () => {
  const { ann, bob, open } = await overtaken();
  const id = await bob.db.call.report(new File(['picture'], 'a.png'));
  await bob.db.update('note', id, { text: 'Signed report' });
  await bob.engine.close();
  const again = await open('bob', { store: bob.store });
  await again.sync.now();
  await ann.sync.now();
  for (const { db } of [ann, again]) {
    expect((await db.list('note')).map((it) => it.text).sort()).toEqual([
      'Order more',
      'Signed report',
    ]);
    expect(await (await db.readFile((await db.get('note', id)).photo!)).text()).toBe('picture');
  }
});

test("a value that changed nothing in the first run does not overwrite another's in the second", async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  await ann.db.call.rename('Valve');
  await bob.db.call.saveForm();
  await syncAll();
  expect((await bob.held())[0]!.collisions).toMatchObject([{ mine: 'Pump', theirs: 'Valve' }]);
});

test("the device's own held call is not taken for someone else's change", async () => {
  const { ann, bob, syncAll } = await overtaken();
  await bob.db.call.takeAndRename();
  await bob.db.call.rename('Motor');
  await syncAll();
  expect([(await ann.db.get('job', 'j0')).title, await bob.held()]).toMatchObject([
    'Motor',
    [{ name: 'takeAndRename' }],
  ]);
});

test('a snapshot does not replay a call that the hub has applied before a refusal', async () => {
  const { hub, scope, ann, bob, syncAll, stocks } = await twoVans(app);
  await bob.db.call.take(4);
  await bob.db.update('job', 'j0', { title: 'Motor' });
  await bob.db.call.take(4);
  await ann.db.update('job', 'j0', { title: 'Valve' });
  await ann.sync.now();
  await hub.prune({ days: 0, scope });
  await syncAll();
  expect([await stocks(), await bob.held()]).toMatchObject([[2, 2, 2], [{ name: 'update' }]]);
});

test('a call that the hub never confirms is held, and later work goes on', async () => {
  const { ann, bob, syncAll } = await twoVans(app);
  await bob.db.call.take();
  await bob.db.create('note', { text: 'Later' });
  bob.network.send = async (request) => {
    const body = (await request.text()).replaceAll('"digest":"', '"digest":"wrong');
    return bob.network.deliver(new Request(request, { method: 'POST', body }));
  };
  await syncAll();
  expect([await ann.db.count('note'), await bob.held()]).toMatchObject([
    1,
    [{ problem: { code: 'STALE_RECORD' } }],
  ]);
});

test('a call whose answer is lost does not run again', async () => {
  const { ann, bob, syncAll, stocks } = await twoVans(app);
  await bob.db.call.take();
  bob.network.cutOnTheWayBack();
  await failureOf(bob.sync.now());
  bob.network.reconnect();
  await ann.db.call.take();
  await syncAll();
  expect([await stocks(), await current(bob.sync.reruns)]).toEqual([[8, 8, 8], []]);
});

test.each(['a full disk', 'a kill before', 'a kill after'])(
  '%s at any write of a round with second runs loses nothing and applies nothing twice',
  async (fault) => {
    for (let skipped = 0; ; skipped++) {
      const { open, ann, stockAtHub } = await twoVans(app);
      const { store, fates } = watchedStore();
      const cy = await open('cy', { store });
      await cy.sync.now();
      await cy.db.call.take(2);
      await cy.db.call.report(new File(['picture'], 'a.png'));
      await ann.db.call.take();
      await ann.sync.now();

      let atFault: Map<string, Uint8Array> | undefined;
      fates.push(
        ...Array.from({ length: skipped }, () => (apply: () => Promise<void>) => apply()),
        async (apply) => {
          if (fault === 'a kill after') await apply();
          atFault = await contentsOf(store);
          if (fault !== 'a full disk') cy.network.cut();
          throw quotaError();
        },
      );
      await cy.sync.now().catch(() => {});
      if (!atFault) return expect(skipped).toBeGreaterThan(1);

      const next =
        fault === 'a full disk' ? cy : await open('cy', { store: await storeWith(atFault) });
      await next.sync.now();
      await ann.sync.now();
      expect([await stockAtHub(), (await next.db.get('part', 'seal')).stock]).toEqual([6, 6]);
      expect(await next.status()).toMatchObject({ unsent: 0, held: 0 });
      const [report, ...others] = await ann.db.list('note', { where: { text: 'Report' } });
      expect([await (await ann.db.readFile(report!.photo!)).text(), others]).toEqual([
        'picture',
        [],
      ]);
    }
  },
);

test('after a migration, an unsent call runs with the present code', async () => {
  const database = await freshDatabase();
  const { ann, bob, scope } = await twoVans(stockApp, { database });
  await ann.db.call.closeJob('j0');
  await ann.sync.now();
  await bob.db.call.closeJob('j1');
  await bob.engine.close();

  const job = table({ title: t.text(), done: t.boolean().default(false), by: t.text().nullable() });
  const next = defineApp({
    schema: defineSchema({ version: 2, tables: { ...tables, job } }),
    procedures: {
      async closeJob(b, id: string) {
        await take(b as never);
        await b.update('job', id, { done: true, by: 'new code' });
      },
    },
  });
  const { hub } = await openHub({ schema: next.schema }, database);
  const who = { user: 'bob', scope };
  const upgraded = await openDevice(hub, who, next, {
    store: bob.store,
    isolation: 'serializable',
  });
  await upgraded.sync.now();
  const atHub = await hub.transaction(who, async (tx) => [
    await tx.get('part', 'seal'),
    await tx.get('job', 'j1'),
  ]);
  expect(atHub).toMatchObject([{ stock: 8 }, { done: true, by: 'new code' }]);
  expect(await upgraded.status()).toMatchObject({ unsent: 0, held: 0 });
});
