import { expect, test } from 'vitest';
import { failureOf } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { defineSchema, type SlowQuery, sql, t, table } from '../../index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    part: table(
      {
        id: t.integer(),
        sku: t.text({ caseInsensitive: true }),
        stock: t.integer().default(5),
        price: t.decimal({ scale: 2 }).nullable(),
        sold: t.boolean().default(() => false),
        at: t.datetime().nullable(),
        tags: t.array(t.text()).default([]),
      },
      { unique: [['sku']] },
    ),
    usage: table({ partId: t.ref('part', { onDelete: 'cascade' }) }),
  },
});

async function openParts(options = {}) {
  const opened = await openTables(schema, options);
  await opened.db.createMany('part', [
    { id: 1, sku: 'Öl', price: '9' },
    { id: 2, sku: 'b', price: '10' },
  ]);
  await opened.db.create('usage', { partId: 1 });
  return opened;
}

test('values are bound as columns hold them, and never become SQL', async () => {
  const { db } = await openParts();
  const text = "'; DROP TABLE part; --\0";
  const values = [text, 2 ** 40, 0.5, 2n ** 53n + 1n, null, new Uint8Array([1])];
  for (const value of values) expect(await db.queryValue(sql`SELECT ${value}`)).toEqual(value);
  expect(await db.query(sql`SELECT ${true} AS yes, ${new Date(0)} AS at`)).toEqual([
    { yes: 1, at: '1970-01-01T00:00:00.000Z' },
  ]);
});

test('arrays become lists, and fragments are spliced in', async () => {
  const { db } = await openParts();
  const count = (ids: number[]) =>
    db.queryValue(
      sql`SELECT count(*) FROM ${sql.raw('part')} WHERE ${sql`id IN (${ids})`} AND ${1}`,
    );
  expect([await count([]), await count([2, 3])]).toEqual([0, 1]);
});

test('an escape that JavaScript does not know stays as it was typed', async () => {
  const { db } = await openParts();
  expect(await db.queryValue(sql`SELECT ${'C:'} || '\users'`)).toBe('C:\\users');
});

test('queryValue gives one value or none, and refuses more', async () => {
  const { db } = await openParts();
  expect(await db.queryValue(sql`SELECT id FROM part WHERE 0`)).toBeUndefined();
  expect((await failureOf(db.queryValue(sql`SELECT id FROM part`))).code).toBe('AMBIGUOUS');
});

test('fold and decimal_key compare as filters do', async () => {
  const { db } = await openParts();
  expect(await db.queryValue(sql`SELECT id FROM part WHERE fold(sku) = fold(${'öL'})`)).toBe(1);
  for (const least of ['9.5', '+09.5', 9.5, 10]) {
    const dearer = sql`SELECT id FROM part WHERE decimal_key(price) >= decimal_key(${least})`;
    expect(await db.query(dearer)).toEqual([{ id: 2 }]);
  }
});

test('an insert gets defaults, and its values their stored form', async () => {
  const { db } = await openParts();
  await db.execute(sql`INSERT INTO part (sku, price, at) VALUES ('c', 1.5, '2026-01-02 03:04:05')`);
  expect(await db.get('part', 3)).toMatchObject({
    stock: 5,
    price: '1.50',
    sold: false,
    at: new Date('2026-01-02T03:04:05Z'),
    tags: [],
  });
});

test.each([
  [
    "INSERT INTO part (sku) VALUES ('öl') ON CONFLICT (fold(sku)) DO UPDATE SET stock = 6",
    1,
    '1:6 2:5',
    1,
  ],
  ["INSERT OR IGNORE INTO part (sku) VALUES ('öl'), ('c')", 1, '1:5 2:5 3:5', 1],
  ["REPLACE INTO part (id, sku, stock) VALUES (1, 'b', 7)", 1, '1:7', 0],
  ['UPDATE part SET stock = stock + id RETURNING *', 2, '1:6 2:7', 1],
  ['UPDATE part SET stock = 0 FROM usage WHERE partId = part.id', 1, '1:0 2:5', 1],
  ['/* old */ WITH gone AS (SELECT 2) DELETE FROM part WHERE id IN gone;', 1, '1:5', 1],
  ['DELETE FROM part', 2, '', 0],
])('%s is counted and stored', async (text, count, stocks, usages) => {
  const { db, reopen } = await openParts();
  expect(await db.execute(sql.raw(text))).toBe(count);
  const again = (await reopen()).db;
  expect((await again.list('part')).map(({ id, stock }) => `${id}:${stock}`).join(' ')).toBe(
    stocks,
  );
  expect(await again.count('usage')).toBe(usages);
});

test.each([
  ["INSERT OR ROLLBACK INTO part (sku) VALUES ('c'), ('B')", 'UNIQUE', 'sku'],
  ["INSERT OR FAIL INTO part (id, sku) VALUES (8, 'c'), (1, 'd')", 'UNIQUE', 'id'],
  ['INSERT INTO part (id) VALUES (8)', 'VALIDATION', 'sku'],
  ['INSERT INTO part (nope) VALUES (8)', 'UNKNOWN_COLUMN', 'nope'],
  ['INSERT INTO usage (partId) VALUES (8)', 'REFERENCE', 'partId'],
  ["UPDATE part SET stock = 'many'", 'VALIDATION', 'stock'],
  ['UPDATE part SET stock = 9007199254740993', 'VALIDATION', 'stock'],
  ['UPDATE part SET sold = id', 'VALIDATION', 'sold'],
  ['UPDATE part SET price = price / 7', 'VALIDATION', 'price'],
  ["UPDATE part SET at = '2026-02-30'", 'VALIDATION', 'at'],
  ["UPDATE part SET tags = '[1]'", 'VALIDATION', 'tags'],
  ["UPDATE part SET tags = '['", 'VALIDATION', 'tags'],
  ['UPDATE part SET id = id + 10', 'VALIDATION', 'id'],
])('%s fails alone, and its transaction goes on', async (text, code, field) => {
  const { db, inBlock, reopen } = await openParts();
  const before = await db.list('part');
  await inBlock(async (b) => {
    await b.create('usage', { partId: 2 });
    expect(await failureOf(b.execute(sql.raw(text)))).toMatchObject({ code, field });
  });
  const again = (await reopen()).db;
  expect([await again.list('part'), await again.count('usage')]).toEqual([before, 2]);
});

test('a batch runs whole, or names the statement that failed', async () => {
  const { db } = await openParts();
  const raise = sql`UPDATE part SET stock = stock + 1`;
  expect(await db.executeBatch([raise, sql`DELETE FROM usage`])).toEqual([2, 1]);
  expect(await failureOf(db.executeBatch([raise, sql`SELECT 1`]))).toMatchObject({
    code: 'SQL_REFUSED',
    index: 1,
  });
  expect((await db.get('part', 1)).stock).toBe(6);
});

test.each([
  ['warning', { warning: 0, error: 1e9 }],
  ['error', { warning: 0, error: 0 }],
])(
  'a slow statement is reported as %s, with its plan and without its values',
  async (level, limits) => {
    const reports: SlowQuery[] = [];
    const { db } = await openParts({
      slowQueries: { ...limits, report: (it: SlowQuery) => reports.push(it) },
    });
    await db.list('part', { where: { sku: 'secret' } });
    await db.execute(sql`DELETE FROM part WHERE stock = ${0}`);
    expect(reports.slice(-2)).toMatchObject([
      { level, plan: [expect.stringMatching(/^SEARCH part USING INDEX/)] },
      { level, sql: 'DELETE FROM part WHERE stock = ?', plan: ['SCAN part'] },
    ]);
    expect(JSON.stringify(reports)).not.toContain('secret');
    expect(await db.monitor.slowQueries()).toEqual(reports);
  },
);
