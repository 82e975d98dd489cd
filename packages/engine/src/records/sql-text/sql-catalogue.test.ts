import { expect, test } from 'vitest';
import { failureOf } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { defineSchema, sql, t, table } from '../../index.js';

const job = table({ id: t.integer(), title: t.text() }, { search: ['title'] });

async function openJob() {
  const opened = await openTables(defineSchema({ version: 1, tables: { job } }));
  await opened.db.create('job', { id: 1, title: 'a' });
  return opened;
}

test.each([
  'BEGIN',
  '/* first */ commit',
  '; ROLLBACK',
  '-- first\nEND',
  'SAVEPOINT s',
  'CREATE TABLE other (a)',
  'CREATE TABLE job (a)',
  'DROP TABLE job',
  'DROP TABLE missing',
  'ALTER TABLE job ADD x TEXT',
  "ATTACH ':memory:' AS other",
  'VACUUM',
  'ANALYZE',
  'PRAGMA query_only = 1',
  'PRAGMA page_size /* then */ = 512',
  'EXPLAIN PRAGMA query_only = 1',
  'SELECT 1; PRAGMA query_only = 1',
  'DELETE FROM job; SELECT 1',
  'DELETE FROM sqlite_schema',
  'DELETE FROM "holdfast_keys:job"',
  'DELETE FROM "holdfast_words:job"',
  'DELETE FROM "holdfast_words:job_content"',
  'SELECT optimize("holdfast_words:job") FROM "holdfast_words:job"',
  'SELECT * FROM pragma_optimize',
  "SELECT holdfast_default('job', 'id')",
])('%j is refused, and the engine works on', async (text) => {
  const { db, inBlock } = await openJob();
  await inBlock(async (b) => {
    await b.create('job', { id: 2, title: 'a' });
    expect((await failureOf(b.query(sql.raw(text)))).code).toBe('SQL_REFUSED');
    expect((await failureOf(b.execute(sql.raw(text)))).code).toBe('SQL_REFUSED');
  });
  await db.create('job', { id: 3, title: 'a' });
  expect(await db.count('job', { search: 'a' })).toBe(3);
});

test.each([
  'DELETE FROM job',
  'DELETE FROM job WHERE 0',
  "UPDATE job SET title = 'b' RETURNING *",
  "WITH n AS (SELECT 2) INSERT INTO job SELECT *, 'b' FROM n",
])('query cannot run %j', async (text) => {
  const { db } = await openJob();
  expect((await failureOf(db.query(sql.raw(text)))).code).toBe('SQL_REFUSED');
  expect(await db.list('job')).toEqual([{ id: 1, title: 'a' }]);
});

test.each([
  '-- why\n/* how */ select id from job; -- done',
  "SELECT 'DROP TABLE job; ?' AS [a?], 1 AS a$b -- ?",
  'WITH RECURSIVE n(i) AS (VALUES (1) UNION SELECT i FROM n) SELECT * FROM n',
  "SELECT value FROM json_each('[1]') WHERE '{}' ->> '$.a' IS NULL",
  'PRAGMA integrity_check',
  'PRAGMA page_count',
  '/* why slow */ EXPLAIN QUERY PLAN SELECT * FROM job',
])('query runs %j', async (text) => {
  expect(await (await openJob()).db.query(sql.raw(text))).toHaveLength(1);
});

test.each([
  ['a typing error', sql`SELEC 1`, { code: 'SQL_ERROR' }],
  ['no statement', sql`-- nothing`, { code: 'SQL_ERROR' }],
  ['an unknown table', sql`SELECT * FROM jobs`, { code: 'UNKNOWN_TABLE', table: 'jobs' }],
  ['an unknown column', sql`SELECT titel FROM job`, { code: 'UNKNOWN_COLUMN', field: 'titel' }],
  ['a failing function', sql`SELECT json('{')`, { code: 'SQL_ERROR' }],
  ['a value in quotes', sql`SELECT '${1}'`, { code: 'SQL_ERROR' }],
  ['a placeholder with no value', sql`SELECT ?, ${1} AS b`, { code: 'SQL_ERROR' }],
  ['a named placeholder', sql`SELECT * FROM job WHERE id = :id`, { code: 'SQL_ERROR' }],
  ['a result column twice', sql`SELECT id, id FROM job`, { code: 'SQL_ERROR' }],
  ['NaN', sql`SELECT ${1}, ${NaN}`, { code: 'VALIDATION', index: 1 }],
  ['undefined', sql`SELECT ${undefined as never}`, { code: 'VALIDATION', index: 0 }],
  ['data in the shape of SQL', sql`SELECT ${{ text: '1', values: [] }}`, { code: 'VALIDATION' }],
  ['40,000 values', sql`SELECT 1 IN (${Array(40_000).fill(1)})`, { code: 'LIMIT_EXCEEDED' }],
  ['an untagged string', 'SELECT 1' as never, { code: 'INVALID_QUERY' }],
])('SQL text with %s gets a coded error', async (_, statement, expected) => {
  expect(await failureOf((await openJob()).db.query(statement))).toMatchObject(expected);
});
