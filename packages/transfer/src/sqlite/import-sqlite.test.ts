import { describe, expect, test } from 'vitest';
import { defineSchema, t, table } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { databaseWith, numbersTo, placesOf, sqliteFile } from '../../testing/sqlite-files.js';
import { importSqlite } from '../index.js';
import { MAX_ROWS } from './import-sqlite.js';
import { ROWS_PER_BATCH } from './table-reader.js';

const schema = defineSchema({
  version: 1,
  tables: {
    usage: table({ jobId: t.ref('job'), qty: t.integer().check((qty) => qty >= 0) }),
    job: table({
      id: t.integer(),
      title: t.text().default('untitled'),
      due: t.datetime().nullable(),
      tags: t.array(t.integer()).nullable(),
      photo: t.file().nullable(),
    }),
  },
});

const MANY = ROWS_PER_BATCH + 500;
const jobs = (more = '') =>
  sqliteFile(`
    CREATE TABLE Usage (no INTEGER PRIMARY KEY, job_id, qty); CREATE TABLE JOB (id INTEGER PRIMARY KEY);
    INSERT INTO job VALUES (1); ${numbersTo(MANY)} INSERT INTO usage SELECT i, 1, '3' FROM n; ${more}`);

test('fills parents first, matches names in another case or spacing, and reports progress', async () => {
  const db = await databaseWith(schema);
  const progress: unknown[] = [];
  const file = new Blob([await jobs()]);
  const result = await importSqlite(db, file, { onProgress: (it) => progress.push(it) });
  const totalRows = MANY + 1;
  expect(result).toMatchObject({ created: totalRows, tables: { job: 1, usage: MANY } });
  expect(placesOf(result.omitted)).toEqual(['column Usage no']);
  expect(progress).toEqual([
    { table: 'job', rows: 1, totalRows },
    { table: 'usage', rows: ROWS_PER_BATCH + 1, totalRows },
    { table: 'usage', rows: totalRows, totalRows },
  ]);
  expect(await db.count('usage', { where: { jobId: 1, qty: 3 } })).toBe(MANY);
  expect((await db.get('job', 1)).title).toBe('untitled');
});

describe('a bad row is named, and nothing is stored or left locked', () => {
  test.each([
    ["qty = 'many'", undefined, 'qty'],
    ['qty = 1.5', undefined, 'qty'],
    ["qty = '007'", undefined, 'qty'],
    ['qty = NULL', 'VALIDATION', 'qty'],
    ['qty = -1', 'VALIDATION', 'qty'],
    ['job_id = 2', 'REFERENCE', 'jobId'],
  ])('%s', async (change, cause, field) => {
    const db = await databaseWith(schema);
    const file = await jobs(`UPDATE usage SET ${change} WHERE no = ${MANY}`);
    const error = await failureOf(
      importSqlite(db, file, { columnMapping: { Usage: { no: 'id' } } }),
    );
    expect(error).toMatchObject({ code: 'INVALID_FILE', table: 'usage', field, index: MANY - 1 });
    expect((error.cause as typeof error | undefined)?.code).toBe(cause);
    expect(error.message).toMatch(new RegExp(`^Row ${MANY} of Usage \\(no "?${MANY}"?\\): usage`));
    expect([await db.count('job'), await db.count('usage')]).toEqual([0, 0]);
    expect(await db.isLockFree('job')).toBe(true);
  });
});

test('a key that is in the database already is a bad row, and the record stays as it was', async () => {
  const db = await databaseWith(schema);
  await db.create('job', { id: 1, title: 'mine' });
  expect((await failureOf(importSqlite(db, await jobs()))).cause).toMatchObject({ code: 'UNIQUE' });
  expect(await db.list('job')).toMatchObject([{ title: 'mine' }]);
});

test.each([0, 1, MANY + 1])('aborting after %i rows stores nothing', async (after) => {
  const db = await databaseWith(schema);
  const controller = new AbortController();
  if (after === 0) controller.abort();
  const importing = importSqlite(db, await jobs(), {
    signal: controller.signal,
    onProgress: ({ rows }) => rows === after && controller.abort(),
  });
  expect((await failureOf(importing)).code).toBe('STOPPED');
  expect(await db.count('job')).toBe(0);
});

test('an error in onProgress undoes the import', async () => {
  const db = await databaseWith(schema);
  const onProgress = () => {
    throw new Error('mine');
  };
  await expect(importSqlite(db, await jobs(), { onProgress })).rejects.toThrow('mine');
  expect(await db.count('job')).toBe(0);
});

test('a dry run gives the result and stores nothing', async () => {
  const db = await databaseWith(schema);
  expect((await importSqlite(db, await jobs(), { dryRun: true })).created).toBe(MANY + 1);
  expect(await db.count('usage')).toBe(0);
});

test('options pair other names, and what has no place is named unless it was left out on purpose', async () => {
  const db = await databaseWith(schema);
  const file = await sqliteFile(`
    CREATE TABLE orders (no, text UNIQUE, secret, due, tags, photo); CREATE TABLE job (id); CREATE TABLE x (y);
    INSERT INTO orders VALUES (4, 1234, 's', 'soon', '[1, "2"]', x'6869');`);
  const { omitted } = await importSqlite(db, file, {
    tableMapping: { orders: 'job', job: null },
    columnMapping: { orders: { no: 'id', text: 'title', due: null } },
  });
  expect(placesOf(omitted)).toEqual(['column orders secret', 'index orders', 'table x']);
  const job = await db.get('job', 4);
  expect(job).toMatchObject({ title: '1234', due: null, tags: [1, 2] });
  expect(await (await db.readFile(job.photo!)).text()).toBe('hi');
});

test.each([
  [{ tables: {} }, 'MISUSE'],
  [{ tableMapping: { nothing: 'job' } }, 'MISUSE'],
  [{ tableMapping: { JOB: 'nothing' } }, 'UNKNOWN_TABLE'],
  [{ tableMapping: { JOB: 'job', Usage: 'job' } }, 'MISUSE'],
  [{ columnMapping: { nothing: {} } }, 'MISUSE'],
  [{ columnMapping: { JOB: { id: 'nothing' } } }, 'UNKNOWN_COLUMN'],
  [{ numericDates: 'days' }, 'MISUSE'],
])('the options %j are refused', async (options, code) => {
  const db = await databaseWith(schema);
  expect((await failureOf(importSqlite(db, await jobs(), options as never))).code).toBe(code);
});

test('two columns that are both like one of the schema are ambiguous', async () => {
  const file = await sqliteFile('CREATE TABLE usage (job_id, "job id")');
  const error = await failureOf(importSqlite(await databaseWith(schema), file));
  expect(error).toMatchObject({ code: 'AMBIGUOUS_FILE', option: 'columnMapping' });
});

test('a file with none of the tables is refused', async () => {
  const file = await sqliteFile('CREATE TABLE other (a)');
  expect((await failureOf(importSqlite(await databaseWith(schema), file))).code).toBe(
    'INVALID_FILE',
  );
});

test.each([
  ['seconds', 1_767_225_600],
  ['milliseconds', 1_767_225_600_000],
  ['julianDays', 2_461_041.5],
] as const)('a number is a time only once numericDates says %s', async (numericDates, due) => {
  const db = await databaseWith(schema);
  const file = await sqliteFile(`CREATE TABLE job AS SELECT 1 AS id, ${due} AS due`);
  const error = await failureOf(importSqlite(db, file));
  expect(error).toMatchObject({ code: 'AMBIGUOUS_FILE', option: 'numericDates' });
  await importSqlite(db, file, { numericDates });
  expect((await db.get('job', 1)).due).toEqual(new Date('2026-01-01'));
});

test('text that is not UTF-8 is refused, not mangled', async () => {
  const file = await sqliteFile(
    "CREATE TABLE job AS SELECT 1 AS id, CAST(x'4be4' AS TEXT) AS title",
  );
  const error = await failureOf(importSqlite(await databaseWith(schema), file));
  expect(error).toMatchObject({ code: 'INVALID_FILE', field: 'title' });
});

test('too many rows are refused before any is written', async () => {
  const file = await sqliteFile(
    `CREATE TABLE job (id); ${numbersTo(MAX_ROWS + 1)} INSERT INTO job SELECT NULL FROM n`,
  );
  const error = await failureOf(importSqlite(await databaseWith(schema), file));
  expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', limit: MAX_ROWS });
});
