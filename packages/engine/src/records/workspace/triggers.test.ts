import { expect, test } from 'vitest';
import { failureOf } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { defineSchema, sql, t, table, type Triggers } from '../../index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    job: table(
      { id: t.integer(), title: t.text().default('new'), done: t.boolean().default(false) },
      { relations: { lines: { many: 'line' } } },
    ),
    line: table({ id: t.integer(), jobId: t.ref('job', { onDelete: 'cascade' }) }),
    log: table({ text: t.text() }),
  },
});
const open = (triggers: Triggers<typeof schema>) => openTables(schema, { triggers });
const numbered = (...ids: number[]) => ids.map((id) => ({ id }));

async function openTraced() {
  const fired: string[] = [];
  const opened = await open({
    job: {
      write: async (b, values, old) =>
        fired.push(`write ${old?.title} to ${values.title} of ${await b.count('job')}`),
      create: async (b, job) => fired.push(`create ${job.id} of ${await b.count('job')}`),
      assign: {
        title: (_, job, change) => fired.push(`assign ${change.old} ${change.new} ${job.title}`),
      },
      delete: async (b, job) => fired.push(`delete ${job.id} of ${await b.count('job')}`),
    },
  });
  return { ...opened, fired };
}
const trace = [
  'write undefined to new of 0',
  'create 1 of 1',
  'write new to b of 1',
  'assign new b b',
  'write b to b of 1',
  'delete 1 of 1',
];

test('write and delete triggers run before their change, create and assign after it', async () => {
  const { db, fired } = await openTraced();
  await db.create('job', { id: 1 });
  await db.update('job', 1, { title: 'b' });
  await db.updateMany('job', {}, { done: true });
  await db.delete('job', 1);
  expect(fired).toEqual(trace);
});

test('SQL text fires the same triggers', async () => {
  const { db, fired } = await openTraced();
  await db.executeBatch([
    sql`INSERT INTO job (id) VALUES (1)`,
    sql`UPDATE job SET title = 'b'`,
    sql`UPDATE job SET done = 1`,
    sql`DELETE FROM job`,
  ]);
  expect(fired).toEqual(trace);
});

test('undo and replay fire no trigger', async () => {
  const { db, inBlock, fired, reopen } = await openTraced();
  await db.create('job', { id: 1 });
  await inBlock(async (b) => {
    await b.delete('job', 1);
    fired.length = 0;
    expect(await db.count('job')).toBe(1);
    expect(await b.count('job')).toBe(0);
    b.undo('leave');
  });
  expect(await (await reopen()).db.count('job')).toBe(1);
  expect(fired).toEqual([]);
});

test('a write trigger can mend values before they are validated', async () => {
  const { db } = await open({
    job: { write: (_, values) => (values.title = `<${values.title}>`) },
  });
  expect((await db.create('job', { id: 1, title: 5 as never })).title).toBe('<5>');
  expect((await db.update('job', 1, { done: true })).title).toBe('<<5>>');
});

test('an error in a trigger takes back its statement and its own writes, and no more', async () => {
  const { db, inBlock } = await open({
    job: {
      async create(b, job) {
        await b.create('log', { text: `${job.id}` });
        if (job.id === 3) throw new Error('No threes.');
      },
    },
  });
  await inBlock(async (b) => {
    await b.create('job', { id: 1 });
    await expect(b.createMany('job', numbered(2, 3))).rejects.toThrow('No threes.');
  });
  expect(await db.list('job')).toMatchObject([{ id: 1 }]);
  expect(await db.list('log')).toMatchObject([{ text: '1' }]);
});

test('a consumed write is neither validated nor stored', async () => {
  const { db } = await open({ job: { write: (b, { title }) => title === 'junk' && b.consume() } });
  expect(await db.createMany('job', [{ id: 1 }, { id: 0.5, title: 'junk' }])).toBe(1);
  expect(await db.create('job', { id: 2, title: 'junk' })).toMatchObject({ id: 2, done: false });
  expect((await db.update('job', 1, { title: 'junk' })).title).toBe('new');
  expect(await db.list('job')).toMatchObject([{ id: 1, title: 'new' }]);
});

test('a delete trigger can mark a record instead, which spares its children', async () => {
  const { db } = await open({
    job: { delete: async (b, { id }) => (await b.update('job', id, { done: true }), b.consume()) },
  });
  await db.create('job', { id: 1 });
  await db.create('line', { id: 1, jobId: 1 });
  await db.delete('job', 1);
  expect(await db.list('job', { include: { lines: true } })).toMatchObject([
    { done: true, lines: [{ id: 1 }] },
  ]);
});

test('a child that a trigger spares keeps its parent from being deleted', async () => {
  const { db } = await open({ line: { delete: (b) => b.consume() } });
  await db.create('job', { id: 1 });
  await db.create('line', { id: 1, jobId: 1 });
  expect((await failureOf(db.delete('job', 1))).code).toBe('REFERENCE');
});

test('a find trigger hides records from each kind of read, and may read its own table', async () => {
  const { db, inBlock } = await open({
    line: { find: async (b, { id }) => (await b.get('line', id)).id !== 2 && b.consume() },
  });
  await db.create('job', { id: 1 });
  await db.createMany(
    'line',
    [1, 2, 3].map((id) => ({ id, jobId: 1 })),
  );
  const visible = { id: 2, jobId: 1 };
  expect(await db.list('line')).toEqual([visible]);
  expect(await db.find('line', {})).toEqual(visible);
  expect(await db.findLast('line')).toEqual(visible);
  expect((await db.get('job', 1, { include: { lines: true } })).lines).toEqual([visible]);
  expect((await failureOf(db.get('line', 1))).code).toBe('NOT_FOUND');
  expect(await inBlock(async (b) => (await b.cursor('line')).first())).toEqual(visible);
});

test('updateMany changes all that matched, whatever its triggers do to them', async () => {
  const { db } = await open({
    job: {
      assign: {
        async done(b, { id }) {
          if (id !== 1) return;
          await b.update('job', 2, { title: 'moved' });
          await b.delete('job', 3);
        },
      },
    },
  });
  await db.createMany('job', numbered(1, 2, 3));
  expect(await db.updateMany('job', { where: { title: 'new' } }, { done: true })).toBe(3);
  expect(await db.list('job')).toMatchObject([{ done: true }, { title: 'moved', done: true }]);
});

test.each(['write', 'create', 'assign'] as const)(
  'a record that its own %s trigger has deleted is gone for the next write',
  async (event) => {
    const triggers: Record<typeof event, Triggers<typeof schema>['job']> = {
      write: { write: async (b, _, old) => old && b.delete('job', old.id).then(() => b.consume()) },
      create: { create: (b, { id }) => b.delete('job', id) },
      assign: { assign: { title: (b, { id }) => b.delete('job', id) } },
    };
    const { inBlock, reopen } = await open({ job: triggers[event] });
    const outcome = await inBlock(async (b) => {
      let job = await b.create('job', { id: 1 });
      if (event !== 'create') job = await b.update('job', 1, { title: 'last' });
      const { state } = b.inspect(job);
      return [state, await b.update('job', 1, { done: true }).catch(({ code }) => code)];
    });
    expect(await (await reopen()).db.count('job')).toBe(0);
    expect(outcome).toEqual(['deleted', 'NOT_FOUND']);
  },
);

test('a trigger that fires itself without end meets the nesting limit', async () => {
  const { db } = await open({ job: { create: (b, { id }) => b.create('job', { id: id + 1 }) } });
  expect((await failureOf(db.create('job', { id: 1 }))).code).toBe('LIMIT_EXCEEDED');
  expect(await db.count('job')).toBe(0);
});

test.each([
  [{ jobs: {} }, 'UNKNOWN_TABLE'],
  [{ job: { update() {} } }, 'MISUSE'],
  [{ job: { assign() {} } }, 'MISUSE'],
  [{ job: { assign: null } }, 'MISUSE'],
  [{ job: { assign: { titel() {} } } }, 'UNKNOWN_COLUMN'],
])('triggers that would never run are refused (%#)', async (triggers, code) => {
  expect((await failureOf(open(triggers as never))).code).toBe(code);
});

test("a write trigger that changes a default in place leaves the column's default alone", async () => {
  const job = table({ log: t.json<string[]>().default([]) });
  const { db } = await openTables(defineSchema({ version: 1, tables: { job } }), {
    triggers: { job: { write: (_, values) => void values.log!.push('written') } },
  });
  await db.createMany('job', [{}, {}]);
  expect(await db.list('job')).toMatchObject([{ log: ['written'] }, { log: ['written'] }]);
});
