import { describe, expect, test, vi } from 'vitest';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { storedAs, version } from '../../testing/versions.js';
import { contentsOf } from '../../testing/watched-store.js';
import { type Migration, sql, t, table } from '../index.js';

const columns = { id: t.text(), title: t.text(), hours: t.integer().nullable() };
const keyed = { key: 'id' } as const;
const job = table(columns, keyed);
const jobs = [
  { id: 'a', title: 'Pump', hours: 2 },
  { id: 'b', title: 'pump', hours: null },
];
const withJobs = () => storedAs({ job }, { job: jobs });

describe('with no step, a higher version', () => {
  test('adds tables, nullable and defaulted columns and indexes', async () => {
    let made = 0;
    const added = {
      note: t.text().nullable(),
      done: t.boolean().default(false),
      serial: t.integer().default(() => ++made),
    };
    const tables = {
      job: table({ ...added, ...columns }, { ...keyed, unique: [['title']], indexes: [['done']] }),
      visit: table({ jobId: t.ref('job') }),
    };
    const { db, reopen } = await (await withJobs()).reopen(version(2, tables));
    await db.create('visit', { jobId: 'a' });
    expect((await failureOf(db.create('job', { id: 'c', title: 'Pump' }))).code).toBe('UNIQUE');
    expect(await (await reopen()).db.list('job')).toEqual(
      jobs.map((it, at) => ({ ...it, note: null, done: false, serial: at + 1 })),
    );
  });

  test('builds, keeps and drops search indexes', async () => {
    const searched = { job: table(columns, { ...keyed, search: ['title'] }) };
    const second = await (await withJobs()).reopen(version(2, searched));
    await second.db.delete('job', 'b');
    const third = await second.reopen(version(3, { ...searched, other: job }));
    expect(await third.db.list('job', { search: 'pump' })).toEqual([jobs[0]]);
    const { db } = await third.reopen(version(4, { job, other: job }));
    expect(await db.query(sql`SELECT name FROM sqlite_schema WHERE name LIKE '%words%'`)).toEqual(
      [],
    );
  });

  test('numbers old records from a sequence, which goes on after them', async () => {
    const first = await withJobs();
    await first.db.nextValue('number');
    const numbered = table({ ...columns, no: t.integer().sequence('number') }, keyed);
    const { db } = await (await first.reopen(version(2, { job: numbered }))).reopen();
    await db.create('job', { id: 'c', title: 'New' });
    expect((await db.list('job')).map(({ no }) => no)).toEqual([2, 3, 4]);
  });

  test('moves a sequence past the numbers that its column has already', async () => {
    const counted = table({ ...columns, hours: t.integer().nullable().sequence('number') }, keyed);
    const { db } = await (await withJobs()).reopen(version(2, { job: counted }));
    expect(await db.nextValue('number')).toBe(3);
  });

  test('carries a value of every type over as it is', async () => {
    const all = {
      id: t.integer(),
      text: t.text(),
      digits: t.text(),
      big: t.bigint(),
      zero: t.real(),
      whole: t.real(),
      price: t.decimal({ scale: 2 }),
      day: t.date(),
      time: t.datetime(),
      json: t.json(),
      list: t.array(t.bigint()),
      bytes: t.bytes(),
    };
    const row = {
      id: -5,
      text: '\uFEFFa\0b',
      digits: '007',
      big: 2n ** 53n + 1n,
      zero: -0,
      whole: 2 ** 60,
      price: '1.50',
      day: '2026-02-28',
      time: new Date(1234),
      json: '12',
      list: [2n ** 60n],
      bytes: new Uint8Array(),
    };
    const first = await storedAs({ all: table(all, keyed) }, { all: [row] });
    const wider = table({ ...all, more: t.text().nullable() }, keyed);
    const { db } = await first.reopen(version(2, { all: wider }));
    expect(await db.list('all')).toEqual([{ ...row, more: null }]);
  });
});

describe('the store stays as it was after', () => {
  async function refusal(next: Parameters<typeof openForTest>[0]) {
    const { store, engine } = await withJobs();
    await engine.close();
    const before = await contentsOf(store);
    const error = await failureOf(openForTest(next, store));
    expect(await contentsOf(store)).toEqual(before);
    expect(await (await openForTest(version(1, { job }), store)).db.list('job')).toEqual(jobs);
    return error;
  }
  const changed = (more: object, options = {}) => ({
    job: table({ ...columns, ...more }, { ...keyed, ...options }),
  });

  test.each([
    [1, changed({ note: t.text().nullable() }), 'column job.note was added'],
    [1, changed({}, { indexes: [['title']] }), 'the indexes of job changed'],
    [2, { task: job }, 'table job was removed'],
    [2, { job: table(columns, { ...keyed, temp: true }) }, 'table job was removed'],
    [2, { job: table({ id: t.text(), title: t.text() }, keyed) }, 'column job.hours was removed'],
    [2, changed({ hours: t.text().nullable() }), 'job.hours changed from integer to text'],
    [2, changed({ site: t.text() }), 'job.site was added as mandatory'],
  ])('a change that is not accounted for (%#)', async (number, tables, difference) => {
    const { code, message, differences } = await refusal(version(number, tables));
    expect([code, differences]).toEqual(['SCHEMA_MISMATCH', [expect.stringContaining(difference)]]);
    expect(message).toContain(difference);
  });

  test.each([
    ['UNIQUE', changed({ title: t.text({ caseInsensitive: true }) }, { unique: [['title']] })],
    ['VALIDATION', changed({ hours: t.integer() })],
    ['REFERENCE', changed({ title: t.ref('job') })],
  ])('rows that break the new schema with %s', async (code, tables) => {
    const error = await refusal(version(2, tables));
    expect(error).toMatchObject({ code: 'MIGRATION_FAILED', cause: { code, table: 'job' } });
  });

  test('a step that throws, though earlier ones have run', async () => {
    const cause = new Error('Out of ideas');
    const error = await refusal(
      version(
        3,
        { job },
        { 2: (m) => m.execute(sql`DELETE FROM job`), 3: () => Promise.reject(cause) },
      ),
    );
    expect(error).toMatchObject({ code: 'MIGRATION_FAILED', cause });
    expect(error.message).toContain('the step for version 3');
  });

  test.each<[string, (m: Migration) => unknown]>([
    ['SQL_REFUSED', (m) => m.execute(sql`COMMIT`)],
    ['SQL_REFUSED', (m) => m.execute(sql`DELETE FROM job; COMMIT`)],
    ['UNKNOWN_COLUMN', (m) => m.convert('job', 'titel')],
    ['UNKNOWN_TABLE', (m) => m.addColumn('jobs', 'note')],
    ['VALIDATION', (m) => m.convert('job', 'title', async () => 'late')],
    ['VALIDATION', (m) => m.convert('job', 'hours', () => 1.5)],
    ['MIGRATION_FAILED', (m) => m.renameColumn('job', 'title', 'hours')],
  ])('a step that is wrong with %s (%#)', async (code, step) => {
    const error = await refusal(version(2, { job }, { 2: step }));
    expect(error).toMatchObject({ code: 'MIGRATION_FAILED', cause: { code } });
  });

  test('a write that fails at the very end', async () => {
    const { store, reopen } = await withJobs();
    const write = store.write.bind(store);
    const failing = vi.spyOn(store, 'write').mockImplementation(async (epoch, batch) => {
      if (batch.put.some(([key]) => key === 'manifest')) throw new Error('Killed');
      return write(epoch, batch);
    });
    const next = version(2, { job }, { 2: (m) => m.execute(sql`DELETE FROM job`) });
    expect((await failureOf(reopen(next))).code).toBe('STORE_FAILED');
    failing.mockRestore();
    expect(await (await reopen()).db.list('job')).toEqual(jobs);
  });

  test('an older app was refused, and the newer one works on', async () => {
    const { db, store } = await (await withJobs()).reopen(version(2, { job }));
    const before = await contentsOf(store);
    expect(await failureOf(openForTest(version(1, { job }), store))).toMatchObject({
      code: 'VERSION_CHANGED',
      message: expect.stringContaining('deleteDatabase'),
    });
    expect(await contentsOf(store)).toEqual(before);
    await db.delete('job', 'a');
  });
});

test('steps run once, in order, from the stored version on, and not for a new database', async () => {
  const ran: string[] = [];
  const step = (to: number) => (m: Migration) => ran.push(`${m.from} to ${to}`);
  const steps = { 10: step(10), 9: step(9), 2: step(2) };
  await openForTest(version(10, { job }, steps));
  const second = await (await withJobs()).reopen(version(2, { job }, { 2: step(2) }));
  await (await second.reopen(version(10, { job }, steps))).reopen();
  expect(ran).toEqual(['1 to 2', '2 to 9', '2 to 10']);
});

describe('a step under the wrong version', () => {
  const renamed = { task: job };
  const step = (m: Migration) => m.renameTable('job', 'task');

  test.each([1, 3, 'v2'])('is refused if no migration could run it: %s', async (key) => {
    const error = await failureOf(openForTest(version(2, renamed, { [key]: step })));
    expect(error.code).toBe('MISUSE');
    expect(error.message).toContain(`migrations[${key}] would never run`);
    expect(error.message).toContain('the version that it leads to');
  });

  test('is told where it belongs if the database is past it', async () => {
    const second = await (await withJobs()).reopen(version(2, { job }));
    const { message } = await failureOf(second.reopen(version(3, renamed, { 2: step })));
    expect(message).toContain('migrations[3]');
    expect(message).toContain('steps up to version 2 do not run');
  });
});
