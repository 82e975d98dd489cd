import { expect, test } from 'vitest';
import { failureOf } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { defineSchema, sql, t, table, type Triggers } from '../../index.js';

const schema = defineSchema({
  version: 1,
  sequences: { part: {}, serial: {} },
  tables: {
    part: table(
      {
        id: t.integer().sequence('part'),
        sku: t.text(),
        n: t.integer().default(0),
        serial: t.integer().sequence('serial'),
        r: t.real().nullable(),
        extra: t.json().nullable(),
        big: t.array(t.bigint()).nullable(),
      },
      { unique: [['sku']], search: ['sku'] },
    ),
    tool: table({ weight: t.integer().default(7) }, { extends: 'part' }),
    note: table({ id: t.integer(), partId: t.ref('part') }),
  },
});

/** The sequence is ahead of the number that SQLite would give the next row. */
async function openParts(triggers: Triggers<typeof schema> = {}) {
  const opened = await openTables(schema, { triggers });
  await opened.db.delete('part', (await opened.db.create('part', { sku: 'gone' })).id);
  const stock = async () =>
    (await opened.db.list('part')).map((it) => `${it.id} ${it.sku} ${it.n}`);
  return { ...opened, stock };
}

test('an upsert meets the row that its own statement has numbered', async () => {
  const { db, stock } = await openParts();
  await db.execute(sql`INSERT INTO part (sku, n) VALUES ('a', 1), ('b', 1), ('b', 10)
    ON CONFLICT (sku) DO UPDATE SET n = n + excluded.n`);
  expect(await stock()).toEqual(['2 a 1', '3 b 11']);
});

test('a row never draws the number that an earlier row was given by hand', async () => {
  const { db, stock } = await openParts();
  await db.execute(
    sql`REPLACE INTO part (id, sku) VALUES (2, 'a'), (NULL, 'b'), (9, 'c'), (NULL, 'd')`,
  );
  expect(await stock()).toEqual(['2 a 0', '3 b 0', '9 c 0', '10 d 0']);
});

test("later rows see a subtype's defaults, and excluded refuses to stand for one", async () => {
  const { db } = await openParts();
  const tools = sql`INSERT INTO part ("$type", sku) VALUES ('tool', 'a'), ('tool', 'a') ON CONFLICT (sku)`;
  await db.execute(sql`${tools} DO UPDATE SET n = weight`);
  expect(await db.list('tool')).toMatchObject([{ n: 7, weight: 7 }]);
  for (const value of ['excluded.weight', 'EXCLUDED . "id"']) {
    const upsert = db.execute(sql`${tools} DO UPDATE SET n = ${sql.raw(value)}`);
    expect((await failureOf(upsert)).code).toBe('SQL_REFUSED');
  }
});

test('a number in a row that is refused does not move the sequence', async () => {
  const { db, stock } = await openParts();
  await failureOf(db.execute(sql`INSERT INTO part (id, sku, extra) VALUES (5000, 'a', '{')`));
  await db.create('part', { sku: 'b' });
  expect(await stock()).toEqual(['2 b 0']);
});

test("JSON's null is NULL to the rest of the statement, as it is when stored", async () => {
  const { db } = await openParts();
  await db.execute(sql`INSERT INTO part (sku, extra) VALUES ('a', 'null'), ('a', '5')
    ON CONFLICT (sku) DO UPDATE SET n = extra IS NULL, extra = excluded.extra`);
  expect(await db.list('part')).toMatchObject([{ n: 1, extra: 5 }]);
});

test.each(['excluded.rowid', 'excluded.[OID]', 'excluded /* new */ . -- key\n id'])(
  '%j is refused for a key that has yet to be drawn',
  async (key) => {
    const { db } = await openParts();
    const text = `INSERT INTO part (sku) VALUES ('a'), ('a') ON CONFLICT DO UPDATE SET n = ${key}`;
    expect((await failureOf(db.execute(sql.raw(text)))).code).toBe('SQL_REFUSED');
  },
);

test('a real column compares and divides as a real, also with bound text', async () => {
  const { db } = await openParts();
  await db.create('part', { sku: 'a', r: 12.5 });
  expect(await db.execute(sql`DELETE FROM part WHERE r < ${'0'}`)).toBe(0);
  await db.execute(sql`INSERT INTO part (sku, r) VALUES ('a', ${5})
    ON CONFLICT (sku) DO UPDATE SET r = excluded.r / 2`);
  expect(await db.list('part')).toMatchObject([{ r: 2.5 }]);

  await db.updateMany('part', {}, { r: -0 });
  await db.execute(sql`UPDATE part SET n = 1`);
  expect(await db.list('part')).toMatchObject([{ r: -0 }]);
  await db.execute(sql`UPDATE part SET r = 0`);
  expect(await db.list('part')).toMatchObject([{ r: 0 }]);
});

test.each([
  ["extra = json_object('serial', 9007199254740993)", 'VALIDATION'],
  ["extra = '[0.12345678901234567890123]'", 'VALIDATION'],
  [`extra = '{"a": {"b": 1, "\\u0062": 2}}'`, 'VALIDATION'],
  ['big = json_array(9007199254740993)', 'VALIDATION'],
  [`big = '["0x1f"]'`, 'VALIDATION'],
  ["sku = CAST(x'61ff' AS TEXT)", 'SQL_ERROR'],
  ['n = total_changes()', 'SQL_REFUSED'],
  ['rowid = 9', 'VALIDATION'],
])('SET %s would store something else, and is refused', async (assignment, code) => {
  const { db } = await openParts();
  await db.create('part', { sku: 'a' });
  expect((await failureOf(db.execute(sql.raw(`UPDATE part SET ${assignment}`)))).code).toBe(code);
});

test('JSON whose numbers JavaScript holds is stored', async () => {
  const { db } = await openParts();
  await db.execute(sql`INSERT INTO part (sku, extra, big) VALUES (${'\ufffd'},
    json_object('a', json_object('a', 1.0 / 3), 'b', '9007199254740993', 'c', 1e300), '["9007199254740993", 5]')`);
  expect(await db.list('part')).toMatchObject([
    {
      sku: '\ufffd',
      extra: { a: { a: expect.closeTo(1 / 3, 14) }, b: '9007199254740993', c: 1e300 },
      big: [9007199254740993n, 5n],
    },
  ]);
});

test("last_insert_rowid() and changes() tell of the tab's own statements", async () => {
  const { db, tab } = await openParts({
    part: {
      create: (b, { id }) =>
        b.create('note', { id: 100 + id, partId: id }).then(() => b.delete('note', 100 + id)),
    },
  });
  const tx = await db.begin();
  await tx.execute(sql`INSERT INTO part (sku) VALUES ('a'), ('b')`);
  await tab('other').create('part', { sku: 'c' });
  expect(await tx.queryValue(sql`SELECT changes()`)).toBe(2);
  await tx.execute(sql`INSERT INTO note VALUES (50, last_insert_rowid())`);
  await tx.commit();
  expect(await db.list('note')).toEqual([{ id: 50, partId: 3 }]);
  expect(await db.queryValue(sql`SELECT last_insert_rowid()`)).toBe(50);
  expect(await tab('third').queryValue(sql`SELECT last_insert_rowid()`)).toBe(0);
});

const twice = sql`INSERT INTO part (sku, n) VALUES ('a', 1), ('a', 1) ON CONFLICT (sku) DO UPDATE SET n = n + 1`;

test.each<[string, Triggers<typeof schema>['part']]>([
  ['consumed', { write: (b, { sku }) => sku === 'a' && b.consume() }],
  ['given another key', { write: (_, values) => values.sku === 'a' && (values.id = 70) }],
  ['deleted', { create: (b, { id, sku }) => sku === 'a' && b.delete('part', id) }],
])('an upsert fails if a trigger has %s the row that it goes on to update', async (_, part) => {
  const { db, stock } = await openParts({ part });
  expect((await failureOf(db.execute(twice))).code).toBe('STALE_RECORD');
  expect(await stock()).toEqual([]);
});

test('a row that a trigger has consumed is not counted', async () => {
  const { db } = await openParts({
    part: { write: (b, { sku }) => sku === 'a' && b.consume() },
  });
  expect(await db.execute(sql`INSERT INTO part (sku) VALUES ('a'), ('b')`)).toBe(1);
});

test("a value that equals the old one is not left out over a trigger's write", async () => {
  const { db, stock } = await openParts({
    part: { assign: { n: (b, { id }) => id === 2 && b.update('part', 3, { n: 9 }) } },
  });
  await db.createMany('part', [{ sku: 'a' }, { sku: 'b', n: 5 }]);
  expect(await failureOf(db.execute(sql`UPDATE part SET n = 5`))).toMatchObject({
    code: 'STALE_RECORD',
    id: 3,
  });
  expect(await stock()).toEqual(['2 a 0', '3 b 5']);
});

test('the same row twice passes a trigger that tidies it', async () => {
  const { db, stock } = await openParts({
    part: { write: (_, values) => void (values.n = Math.abs(values.n!)) },
  });
  await db.execute(sql`INSERT INTO part (sku, n) VALUES ('a', -1), ('a', -1)
    ON CONFLICT (sku) DO UPDATE SET n = excluded.n`);
  expect(await stock()).toEqual(['2 a 1']);
});

test('a key of -1 is refused where it may be one that SQLite has numbered', async () => {
  const tables = { debit: table({ id: t.integer().sequence('down') }) };
  const sequences = { down: { start: -1, step: -1 } };
  const { db } = await openTables(defineSchema({ version: 1, tables, sequences }));
  await db.createMany('debit', [{}, {}]);
  await db.delete('debit', -1);
  const insert = db.execute(sql`INSERT INTO debit DEFAULT VALUES`);
  expect(await failureOf(insert)).toMatchObject({ code: 'VALIDATION', field: 'id' });
  expect(await db.list('debit')).toEqual([{ id: -2 }]);
});
