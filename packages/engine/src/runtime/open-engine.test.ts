import { expect, test } from 'vitest';
import { app } from '../../testing/field-app.js';
import { failureOf } from '../../testing/open-for-test.js';
import { memoryStore, openEngine } from '../engine.js';
import { type Message, sql } from '../index.js';

test('closing a job books the lines that are in stock, and a reopened store has it all', async () => {
  const store = memoryStore();
  const db = await openEngine(app, { store });
  const job = await db.create('job', { title: 'Pump 4' });
  for (const [sku, stock] of [
    ['seal', 5],
    ['valve', 1],
    ['hose', 2],
  ] as const) {
    const part = await db.create('part', { sku, stock });
    await db.create('usage', { jobId: job.id, partId: part.id, qty: 2 });
  }

  const messages: Message[] = [];
  expect(await db.with({ onMessage: (it) => messages.push(it) }).call.closeJob(job.id)).toBe(2);
  expect(messages).toMatchObject([{ level: 'error', text: 'valve is out of stock' }]);
  await db.close();

  const reopened = await openEngine(app, { store });
  expect(await reopened.get('job', job.id)).toEqual({ ...job, done: true });
  expect(await reopened.query(sql`SELECT sku, stock FROM part ORDER BY sku`)).toEqual([
    { sku: 'hose', stock: 0 },
    { sku: 'seal', stock: 3 },
    { sku: 'valve', stock: 1 },
  ]);
  await reopened.close();
});

test('a write that is under way at close is stored, and a later one is refused', async () => {
  const store = memoryStore();
  const db = await openEngine(app, { store });
  const outcomes = Promise.allSettled([1, 2, 3].map((n) => db.create('job', { title: `${n}` })));
  await db.close();
  expect((await failureOf(db.count('job'))).code).toBe('CLOSED');

  const acknowledged = (await outcomes).flatMap((it) =>
    it.status === 'fulfilled' ? it.value : [],
  );
  const reopened = await openEngine(app, { store });
  expect(await reopened.list('job')).toEqual(acknowledged);
  expect(acknowledged).toHaveLength(3);
  await reopened.close();
});

test('arguments are copied when the call is made', async () => {
  const db = await openEngine(app, { store: memoryStore() });
  const rows = Array.from({ length: 5000 }, () => ({ title: 'as given' }));
  const creating = db.createMany('job', rows);
  for (const row of rows) row.title = 'changed afterwards';
  await creating;
  expect(await db.count('job', { where: { title: 'as given' } })).toBe(5000);
  await db.close();
});

test('an argument that cannot travel is refused by name', async () => {
  const db = await openEngine(app, { store: memoryStore() });
  const error = await failureOf(db.call.closeJob((() => 'x') as never));
  expect(error).toMatchObject({
    code: 'VALIDATION',
    message: expect.stringContaining('plain data'),
  });
  await db.close();
});

test('an engine without a store or an app says what it needs', async () => {
  expect((await failureOf(openEngine(app, {} as never))).message).toContain('memoryStore()');
  expect((await failureOf(openEngine({} as never, { store: memoryStore() }))).message).toContain(
    'defineApp',
  );
});
