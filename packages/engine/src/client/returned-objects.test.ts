import { expect, test } from 'vitest';
import { app, JOBS, schema } from '../../testing/boundary-app.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { type Block, defineApp, describeTable, type Live } from '../index.js';

async function open() {
  const { db } = await openForTest(app);
  await db.createMany('job', JOBS);
  return db;
}

/** Subscribes, and gives a function that waits for the next value. */
function follow(live: Live<unknown>): () => Promise<any> {
  let tell: ((value: unknown) => void) | undefined;
  const values: unknown[] = [];
  live.subscribe((value) => (tell ? tell(value) : values.push(value)));
  return async () =>
    values.shift() ?? new Promise((resolve) => (tell = resolve)).finally(() => (tell = undefined));
}

/** Changes all that can be reached from a value. */
function spoil(value: any): void {
  for (const [name, part] of Object.entries(value)) {
    if (typeof part === 'object' && part !== null) spoil(part);
    else value[name] = 'spoiled';
  }
  if (Array.isArray(value)) value.push('spoiled');
  if (value instanceof Date) value.setTime(0);
}

test('subscribers hear of a value that the app had already put in its row', async () => {
  const db = await open();
  const next = follow(db.live('job'));
  const rows = await next();
  rows[0].done = true;
  await db.update('job', 1, { done: true });
  const later = await next();
  expect(later).not.toBe(rows);
  expect(later[0].done).toBe(true);
  expect(later[1]).toBe(rows[1]);
});

test('rows may be sorted in place, and one that was changed is replaced by a true one', async () => {
  const db = await open();
  const live = db.live('job');
  const next = follow(live);
  const rows = await next();
  const [first, second] = rows;
  rows.reverse();
  second.tags.push('spoiled');
  expect(live.getSnapshot()).toBe(rows);
  expect(await follow(live)()).toEqual(await db.list('job'));
  await db.create('job', { id: 0, title: 'front' });
  const later = await next();
  expect(later).toEqual(await db.list('job'));
  expect(later[1]).toBe(first);
});

test('what a draft gives out does not reach it', async () => {
  const db = await open();
  const draft = await db.draft('job', 1);
  expect(draft.base).toBe(draft.base);
  const { tags } = draft.values;
  (tags as string[]).push('x');
  expect(draft.dirty).toBe(false);
  draft.set({ tags });
  for (const given of [draft.base, draft.changes, draft.values]) spoil(given);
  const saved = await draft.save();
  expect(saved).toMatchObject({ title: 'a', tags: ['x'] });
  spoil(saved);
  expect(draft.base).toEqual(await db.get('job', 1));
});

test('each listener of the bus has its own event', async () => {
  const db = await open();
  const heard: unknown[] = [];
  db.bus.subscribe(spoil);
  db.bus.subscribe((event) => heard.push(event.changes[0]?.new), { table: 'job' });
  await db.bus.drain();
  await db.update('job', 1, { tags: ['x'] });
  expect(heard).toEqual([{ tags: ['x'] }]);
});

test('status, history, reports, errors and descriptions are copies', async () => {
  const db = await open();
  const transaction = await db.begin();
  await transaction.lockTable('link', 'share');
  const reads = [
    () => db.status.getSnapshot(),
    () => db.history(),
    () => db.list('job'),
    () => describeTable(schema, 'job'),
    () => follow(db.monitor.activity)().then(({ tabs }) => tabs),
    () => transaction.locks(),
    async () => ({ fields: (await failureOf(db.create('job', JOBS[0]!))).fields }),
  ];
  for (const read of reads) {
    const given = await read();
    const before = structuredClone(given);
    spoil(given);
    expect(await read()).toEqual(before);
  }
});

test('a procedure that changes its context does not change whose commit it is', async () => {
  const add = (b: Block<typeof schema>) => {
    Object.assign(b.context, { user: 'another', name: 'another' });
    return b.create('job', JOBS[0]!);
  };
  const { db, tab } = await openForTest(defineApp({ schema, procedures: { add } }));
  await tab('second', 'ann').call.add();
  expect(await db.history()).toMatchObject([{ origin: { user: 'ann', name: 'add' } }]);
});

test('a spread of a draft has its base and its changes', async () => {
  const draft = await (await open()).draft('job', 1);
  draft.set({ title: 'new' });
  expect({ ...draft }).toMatchObject({ base: { title: 'a' }, changes: { title: 'new' } });
});
