import { expect, test, vi } from 'vitest';
import { openForTest } from '../../testing/open-for-test.js';
import { watchedStore } from '../../testing/watched-store.js';
import { clientOf } from '../client/create-database.js';
import { defineApp, defineSchema, type Live, sql, t, table } from '../index.js';
import { nextTask } from '../timing/timers.js';

const schema = defineSchema({
  version: 1,
  tables: {
    job: table(
      { id: t.integer(), done: t.boolean().default(false), at: t.datetime().default(new Date(0)) },
      { relations: { lines: { many: 'line' } } },
    ),
    line: table({ jobId: t.ref('job') }),
    other: table({}),
  },
});

async function open(store = watchedStore().store) {
  const runs: string[] = [];
  const listeners = ({ name }: { name: string }) => {
    if (/^(list|query)$/.test(name)) runs.push(name);
    return undefined;
  };
  const opened = await openForTest(defineApp({ schema, listeners }), store);
  /** Requests are answered in order, so after two round trips every refresh has been. */
  const settled = () => opened.db.count('other').then(() => opened.db.count('other'));
  return { ...opened, runs, settled };
}

function valuesOf<Value>(live: Live<Value>) {
  const values: Value[] = [];
  return Object.assign(values, { stop: live.subscribe((value) => values.push(value)) });
}

test('a live query emits only when its result differs, and runs only when its tables change', async () => {
  const { db, tab, runs, settled } = await open();
  const values = valuesOf(db.live('job', { where: { done: false } }));
  await settled();
  for (const write of [
    () => tab('second').create('job', { id: 1 }),
    () => db.create('job', { id: 2, done: true }),
    () => db.create('other', {}),
  ]) {
    await write();
    await settled();
  }
  expect(values.map((jobs) => jobs.map(({ id }) => id))).toEqual([[], [1]]);
  expect(runs).toHaveLength(3);
});

test('rows that did not change keep their identity, wherever they move', async () => {
  const { db, settled } = await open();
  await db.createMany('job', [{ id: 1 }, { id: 2 }, { id: 3 }]);
  const values = valuesOf(db.live('job'));
  await settled();
  await db.transaction(async (tx) => [
    await tx.create('job', { id: 0 }),
    await tx.update('job', 2, { done: true }),
  ]);
  await settled();
  expect(values[1]!.map((job) => values[0]!.indexOf(job))).toEqual([-1, 0, -1, 2]);
});

test('SQL text and included relations follow every table that they read', async () => {
  const { db, settled } = await open();
  await db.create('job', { id: 1 });
  const counts = valuesOf(
    db.live<{ n: number }>(
      sql`SELECT (SELECT count(*) FROM line WHERE jobId = job.id) AS n FROM job`,
    ),
  );
  const jobs = valuesOf(db.live('job', { include: { lines: true } }));
  await settled();
  await db.create('line', { jobId: 1 });
  await settled();
  expect([...counts]).toEqual([[{ n: 0 }], [{ n: 1 }]]);
  expect(jobs.map(([job]) => job!.lines.length)).toEqual([0, 1]);
});

test('a batch of commits is one run', async () => {
  const { store, hold } = watchedStore();
  const { db, engine, runs, settled } = await open(store);
  const values = valuesOf(db.live('job'));
  await settled();
  const write = hold();
  const commits = [
    db.create('other', {}),
    ...Array.from({ length: 50 }, (_, id) => db.create('job', { id })),
  ];
  await vi.waitUntil(() => engine.data.journal.lastSeq === 51);
  write.release();
  await Promise.all(commits);
  await settled();
  expect([runs.length, values.at(-1)!.length]).toEqual([2, 50]);
});

test('the last value is current, at whatever moment of subscribing a commit lands', async () => {
  const { db, tab, settled } = await open();
  const other = tab('second');
  for (let delay = -3; delay <= 3; delay++) {
    const after = async <Value>(turns: number, step: () => Value) => {
      for (let turn = 0; turn < turns; turn++) await nextTask();
      return step();
    };
    const [values] = await Promise.all([
      after(delay, () => valuesOf(db.live('job'))),
      after(-delay, () => other.create('job', { id: delay })),
    ]);
    await settled();
    expect(values.at(-1)!.at(-1)!.id).toBe(delay);
    values.stop();
  }
});

test('it keeps the contracts of React and Svelte', async () => {
  const { db, runs, settled } = await open();
  const { subscribe, getSnapshot } = db.live('job');
  expect(getSnapshot()).toBeUndefined();
  const stop = subscribe(() => {});
  await settled();
  expect(getSnapshot()).toBe(getSnapshot());

  const second = vi.fn();
  subscribe(second)();
  expect(second).toHaveBeenCalledExactlyOnceWith([]);
  stop();
  await db.create('job', { id: 1 });
  await settled();
  expect(runs).toHaveLength(1);

  const returning = valuesOf({ subscribe, getSnapshot });
  await settled();
  expect(returning.map((jobs) => jobs.length)).toEqual([1]);
});

test('a query that fails tells its subscriber, and recovers when the data allows', async () => {
  const { db, settled } = await open();
  const heard: unknown[] = [];
  const onError = (error: any) => heard.push(error.code);
  db.live('job', { where: { nope: 1 } as never }).subscribe(() => {}, onError);
  await settled();
  expect(heard).toEqual(['UNKNOWN_COLUMN']);

  const values: unknown[] = [];
  const fragile = sql`SELECT json(CASE count(*) WHEN 0 THEN '{' ELSE '1' END) AS value FROM job`;
  db.live(fragile).subscribe(
    (rows) => values.push(rows),
    (error: any) => values.push(error.code),
  );
  await settled();
  await db.create('job', { id: 1 });
  await settled();
  expect(values).toEqual(['SQL_ERROR', [{ value: '1' }]]);
});

test('a query is taken as it was when the live one was made', async () => {
  const { db, settled } = await open();
  const query = { where: { done: false } };
  const values = valuesOf(db.live('job', query));
  query.where.done = true;
  await db.create('job', { id: 1 });
  await settled();
  expect(values.at(-1)).toHaveLength(1);
});

test('the queries that a commit wakes share one request, and one that fails harms no other', async () => {
  const { db } = await open();
  const [values, errors]: [unknown[], unknown[]] = [[], []];
  db.live(sql`SELECT json(CASE count(*) WHEN 0 THEN '0' ELSE '{' END) FROM job`).subscribe(
    () => {},
    (error) => errors.push(error),
  );
  db.live('job').subscribe((jobs) => values.push(jobs.length));
  await vi.waitUntil(() => values.length === 1);
  const { nextId } = clientOf(db);
  await db.create('job', { id: 1 });
  await vi.waitUntil(() => values.length === 2);
  expect([values, errors]).toMatchObject([[0, 1], [{ code: 'SQL_ERROR' }]]);
  expect(clientOf(db).nextId - nextId).toBe(2);
});

test('queries that share a request wait for one write of the store, not for one each', async () => {
  const { store, hold } = watchedStore();
  const { db, engine } = await open(store);
  const [first, second] = [hold(), hold()];
  const commits = [db.create('job', { id: 1 })];
  await first.reached;
  const lists = [valuesOf(db.live('job')), valuesOf(db.live('job'))];
  await nextTask();
  commits.push(db.create('job', { id: 2 }));
  await vi.waitUntil(() => engine.data.journal.lastSeq === 2);
  first.release();
  await vi.waitUntil(() => lists.every((values) => values.length > 0)).finally(second.release);
  expect(lists.map(([jobs]) => jobs!.length)).toEqual([1, 1]);
  await Promise.all(commits);
});
