import { expect, test, vi } from 'vitest';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { type BusEvent, defineApp, defineSchema, sql, t, table } from '../index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    job: table(
      { id: t.integer(), title: t.text().default(''), due: t.datetime().nullable() },
      { relations: { lines: { many: 'line' }, tags: { many: 'tag', through: 'tagging' } } },
    ),
    line: table({
      id: t.integer(),
      jobId: t.ref('job', { onDelete: 'cascade' }),
      qty: t.integer().default(1),
      price: t.integer().default(5),
    }).computed('total', ['qty', 'price'], ({ qty, price }) => qty * price),
    tag: table({ id: t.text() }),
    tagging: table({ jobId: t.ref('job'), tagId: t.ref('tag') }, { key: ['jobId', 'tagId'] }),
    scratch: table({ n: t.integer() }, { temp: true }),
  },
});

const app = defineApp({
  schema,
  procedures: {
    async partly(b) {
      await b.create('job', { id: 1 });
      await b.create('scratch', { n: 1 });
      await b.announce({ op: 'set', table: 'job', id: 1, field: 'viewer', value: 'kept' });
      await b.transaction(async (inner) => {
        await inner.create('job', { id: 2 });
        await inner.announce({ op: 'set', table: 'job', id: 1, field: 'viewer', value: 'undone' });
        inner.undo('leave');
      });
    },
    wave: (b) => b.announce({ op: 'add', table: 'job', id: 1, field: 'viewers', value: 'me' }),
  },
});

async function listening() {
  const opened = await openForTest(app);
  const events: BusEvent<typeof schema>[] = [];
  const stop = opened.db.bus.subscribe((event) => events.push(event));
  return { ...opened, events, stop, ids: () => events.map((it) => it.changes[0]?.id ?? it.type) };
}

test('a listener gets each commit once, whole and in order, with old and new values', async () => {
  const { db, tab, events } = await listening();
  const due = new Date('2026-01-02T03:04:05Z');
  await db.create('job', { id: 1 });
  await tab('second', 'someone').transaction({ label: 'plan' }, async (tx) => {
    await tx.update('job', 1, { due });
    await tx.delete('job', 1);
  });
  await db.bus.drain();
  expect(events).toMatchObject([
    { type: 'commit', seq: 1, origin: { name: 'create', tab: 'first' } },
    {
      type: 'commit',
      seq: 2,
      time: expect.any(Date),
      origin: { name: 'plan', tab: 'second', user: 'someone' },
    },
  ]);
  expect(events.map(({ changes }) => changes)).toEqual([
    [{ op: 'create', table: 'job', id: 1, new: { id: 1, title: '', due: null } }],
    [
      { op: 'set', table: 'job', id: 1, old: { due: null }, new: { due } },
      { op: 'delete', table: 'job', id: 1, old: { id: 1, title: '', due } },
    ],
  ]);
});

test("a connection's own commit has been delivered when its call resolves", async () => {
  const { db, ids } = await listening();
  await db.create('job', { id: 1 });
  expect(ids()).toEqual([1]);
});

test('a listener gets nothing from before it subscribed or after it left', async () => {
  const { db, ids, stop } = await listening();
  await db.create('job', { id: 1 });
  const later: number[] = [];
  db.bus.subscribe((event) => later.push(event.seq));
  await db.create('job', { id: 2 });
  stop();
  await db.create('job', { id: 3 });
  db.bus.unsubscribeAll();
  await db.create('job', { id: 4 });
  expect([ids(), later]).toEqual([
    [1, 2],
    [2, 3],
  ]);
});

test('nothing that was undone, and nothing of a temp table, is announced', async () => {
  const { db, events } = await listening();
  await failureOf(db.createMany('job', [{ id: 7 }, { id: 7 }]));
  await db.call.partly();
  expect(events).toMatchObject([
    { changes: [{ id: 1 }], messages: [{ field: 'viewer', value: 'kept' }] },
  ]);
});

test('a message is not stored, and costs no commit when nobody listens', async () => {
  const { db, engine, events, stop, store } = await listening();
  await db.call.wave();
  expect(events).toMatchObject([{ changes: [], messages: [{ op: 'add', field: 'viewers' }] }]);
  const [segment] = await store.read(await store.keys('log:'));
  expect(new TextDecoder().decode(segment)).not.toContain('viewers');
  stop();
  await db.call.wave();
  expect(engine.data.journal.lastSeq).toBe(1);
});

test('computed fields arrive as set, and to-many changes as add and remove', async () => {
  const { db, events } = await listening();
  await db.createMany('job', [{ id: 1 }, { id: 2 }]);
  await db.create('tag', { id: 'urgent' });
  await db.create('line', { id: 9, jobId: 1 });
  await db.update('line', 9, { qty: 3 });
  await db.update('line', 9, { jobId: 2 });
  await db.create('tagging', { jobId: 1, tagId: 'urgent' });
  await db.delete('tagging', { jobId: 1, tagId: 'urgent' });
  const told = events.map(({ messages }) =>
    messages.map(
      (it) => `${it.op} ${it.table} ${JSON.stringify(it.id)} ${it.field} ${String(it.value)}`,
    ),
  );
  expect(told.slice(2)).toEqual([
    ['set line 9 total 5', 'add job 1 lines 9'],
    ['set line 9 total 15'],
    ['remove job 1 lines 9', 'add job 2 lines 9'],
    ['add job 1 tags urgent'],
    ['remove job 1 tags urgent'],
  ]);
});

test('filters narrow by table, record and field', async () => {
  const { db } = await openForTest(app);
  await db.createMany('job', [{ id: 1 }, { id: 2 }]);
  const seqs = (filter: object) => {
    const seen: number[] = [];
    db.bus.subscribe((event) => seen.push(event.seq), filter);
    return seen;
  };
  const seen = [
    seqs({ table: 'line' }),
    seqs({ table: 'job', id: 2 }),
    seqs({ table: 'job', field: 'title' }),
  ];
  await db.update('job', 1, { title: 'a' });
  await db.update('job', 2, { due: new Date() });
  await db.create('line', { id: 1, jobId: 2 });
  expect(seen).toEqual([[4], [3, 4], [2]]);
});

test('a filter with an unknown table is refused', async () => {
  const { db } = await openForTest(app);
  const error = await failureOf(() => db.bus.subscribe(() => {}, { table: 'jbo' as never }));
  expect(error).toMatchObject({ code: 'UNKNOWN_TABLE', table: 'jbo' });
});

test.each([
  ['a bare DELETE', sql`DELETE FROM line`, 1000],
  ['REPLACE', sql`REPLACE INTO line SELECT id, jobId, 2, 2 FROM line`, 2000],
  ['a cascade', sql`DELETE FROM job`, 1001],
])(
  '%s of 1,000 rows is one event with all of them, and one refresh',
  async (_, statement, changes) => {
    const { db, events } = await listening();
    await db.create('job', { id: 1 });
    await db.createMany(
      'line',
      Array.from({ length: 1000 }, (_, id) => ({ id, jobId: 1 })),
    );
    const sums: unknown[] = [];
    db.live(sql`SELECT total(qty) AS qty FROM line`).subscribe(([row]) => sums.push(row!.qty));
    await db.count('job');
    await db.execute(statement);
    await db.count('job');
    expect(events.slice(2).map((event) => event.changes.length)).toEqual([changes]);
    expect(sums).toHaveLength(2);
  },
);

test('pauses nest and queue, and forceResume ignores the count', async () => {
  const { db, ids } = await listening();
  db.bus.pause();
  db.bus.pause();
  await db.create('job', { id: 1 });
  db.bus.resume();
  expect((await failureOf(db.bus.drain())).code).toBe('BUS_PAUSED');
  expect(ids()).toEqual([]);
  db.bus.resume();
  expect(ids()).toEqual([1]);

  db.bus.pause();
  db.bus.pause();
  await db.create('job', { id: 2 });
  db.bus.forceResume();
  expect(ids()).toEqual([1, 2]);
});

test('a queue that overflows becomes a reload, and the stream goes on after it', async () => {
  const { db, ids } = await listening();
  db.bus.pause();
  await db.create('job', { id: 0 });
  await db.createMany(
    'job',
    Array.from({ length: 10_000 }, (_, n) => ({ id: n + 1 })),
  );
  await db.create('job', { id: -1 });
  db.bus.resume();
  expect(ids()).toEqual(['reload', -1]);
});

test('checkpoint tells listeners that they are up to date, after what was due', async () => {
  const { db, tab, ids } = await listening();
  await tab('second').create('job', { id: 1 });
  await db.bus.checkpoint();
  expect(ids()).toEqual([1, 'checkpoint']);
});

test('a listener that throws is logged and harms no other', async () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {});
  const { db } = await openForTest(app);
  const seen: number[] = [];
  db.bus.subscribe(() => {
    throw new Error('clumsy');
  });
  db.bus.subscribe((event) => seen.push(event.seq));
  await db.create('job', { id: 1 });
  expect(seen).toEqual([1]);
  expect(log).toHaveBeenCalledWith(expect.any(String), new Error('clumsy'));
});

test('a closed bus has no listeners and takes none', async () => {
  const { db, ids } = await listening();
  db.bus.close();
  await db.create('job', { id: 1 });
  expect(ids()).toEqual([]);
  expect((await failureOf(() => db.bus.subscribe(() => {}))).code).toBe('CLOSED');
});

test.each([
  ['from the journal', false, [1, 2, 3, 4]],
  ['by a reload where the journal is gone', true, [1, 'reload', 4]],
])('a gap is filled %s', async (_, checkpoint, expected) => {
  const { db, tab, engine, ids } = await listening();
  await db.create('job', { id: 1 });
  // As in a takeover, the engine does not know for a time that this connection listens.
  engine.data.listening.clear();
  for (const id of [2, 3]) await tab('second').create('job', { id });
  if (checkpoint) await engine.data.checkpointer.run();
  await Promise.all([db.bus.drain(), db.create('job', { id: 4 })]);
  expect(ids()).toEqual(expected);
});

test('listeners to one record each get their own part of a commit, with few comparisons', async () => {
  const { db } = await openForTest(app);
  const ids = Array.from({ length: 100 }, (_, id) => id);
  await db.create('tag', { id: 'urgent' });
  await db.createMany(
    'job',
    ids.map((id) => ({ id })),
  );
  const heard = ids.map((jobId) => {
    const own: unknown[] = [];
    const id = { tagId: 'urgent', jobId };
    db.bus.subscribe(({ changes }) => own.push(...changes.map((it) => it.id)), {
      table: 'tagging',
      id,
    });
    return own;
  });
  // Each comparison of two composite ids asks for their prototypes.
  const compare = vi.spyOn(Object, 'getPrototypeOf');
  await db.createMany(
    'tagging',
    ids.map((jobId) => ({ jobId, tagId: 'urgent' })),
  );
  await db.bus.drain();
  const comparisons = compare.mock.calls.length;
  compare.mockRestore();
  expect(heard).toEqual(ids.map((jobId) => [{ jobId, tagId: 'urgent' }]));
  expect(comparisons).toBeLessThan(50 * ids.length);
});
