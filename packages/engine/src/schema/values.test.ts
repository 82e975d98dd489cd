import { describe, expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { type Column, defineSchema, sql, t, table } from '../index.js';

const openColumn = (column: Column<any>) =>
  openTables(
    defineSchema({ version: 1, tables: { box: table({ id: t.integer(), value: column }) } }),
  );

const cyclic: Record<string, unknown> = {};
cyclic.self = cyclic;
const hardText = ['', 'a\0b', '\0', '\uFEFFbom', `'"\`;--`, '😀é', '007', 'é'.repeat(70_000)];

const types: Record<string, [column: Column<any>, kept: unknown[], refused: unknown[]]> = {
  text: [t.text(), hardText, ['\uD800', 1, ['a'], null]],
  'case-insensitive text': [t.text({ caseInsensitive: true }), [...hardText, 'Straße'], [true]],
  integer: [t.integer(), [0, -1, 2 ** 31, 2 ** 53 - 1, 1 - 2 ** 53], [2 ** 53, 1.5, NaN, '1', 1n]],
  bigint: [t.bigint(), [0n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)], [2n ** 63n, 1, '1']],
  real: [t.real(), [0, -0, 3, 0.1, 2 ** 53, 2 ** 62, 5e-324, 1.7e308], [NaN, Infinity, '1']],
  decimal: [t.decimal(), ['0', '-1.50', '9'.repeat(100)], [1.5, '1e3', '', '.5', '9'.repeat(101)]],
  'decimal with a scale': [t.decimal({ scale: 2 }), ['0.10', '-3.00'], ['0.001']],
  boolean: [t.boolean(), [true, false], [0, 'true']],
  date: [t.date(), ['2024-02-29', '0000-01-01'], ['2023-02-29', '2024-1-1', new Date(0)]],
  datetime: [t.datetime(), [new Date(0), new Date(-1e13 + 7)], [new Date(NaN), new Date(8e15), 0]],
  enum: [t.enum(['a', "it's"]), ['a', "it's"], ['A', 0]],
  json: [
    t.json(),
    [{ a: [1, null, { b: -0 }] }, [], '\uD800\0', 'null', 0, false],
    [{ a: NaN }, [undefined], { at: new Date(0) }, 1n, new Map(), cyclic],
  ],
  'array of reals': [t.array(t.real()), [[], [-0, 1.5]], [[null], [NaN], 'a', [[1]]]],
  'array of bigints': [t.array(t.bigint()), [[1n, 2n ** 53n + 1n]], [[1]]],
  'array of instants': [t.array(t.datetime()), [[new Date(5)]], [['2024-01-01']]],
  'fixed array': [t.array(t.boolean(), { length: 2 }), [[true, false]], [[true], []]],
  bytes: [
    t.bytes(),
    [new Uint8Array(), new Uint8Array([0, 255]), new Uint8Array(70_000)],
    ['', [1]],
  ],
};

describe.each(Object.entries(types))('a column of %s', (_, [column, kept, refused]) => {
  const rows = kept.map((value, id) => ({ id, value }));

  test('keeps its values through the journal and through a checkpoint', async () => {
    const first = await openColumn(column);
    for (const row of rows) expect(await first.db.create('box', row)).toStrictEqual(row);
    const replayed = await first.reopen();
    expect(await replayed.db.list('box')).toStrictEqual(rows);
    await replayed.engine.data.checkpointer.run();
    expect(await (await replayed.reopen()).db.list('box')).toStrictEqual(rows);
  });

  test('keeps its values when they are updated, or copied by SQL text', async () => {
    const { db, reopen } = await openColumn(column);
    await db.createMany(
      'box',
      rows.map(({ id }) => ({ id, value: kept.at(id - 1) })),
    );
    for (const { id, value } of rows) await db.update('box', id, { value });
    await db.execute(sql`INSERT INTO box SELECT id + 100, value FROM box`);
    const stored = await (await reopen()).db.list('box');
    // To SQL text a real -0 is 0, as in any table of SQLite's.
    const copied = kept.map((value) => (Object.is(value, -0) ? 0 : value));
    expect(stored.map(({ value }) => value)).toStrictEqual([...kept, ...copied]);
  });

  test('finds each value by eq and in a long list', async () => {
    const { db } = await openColumn(column);
    await db.createMany('box', rows);
    for (const row of rows) {
      for (const value of [{ eq: row.value }, { in: Array(20).fill(row.value) }]) {
        expect(await db.list('box', { where: { value } })).toContainEqual(row);
      }
    }
  });

  test('refuses other values by name', async () => {
    const { db } = await openColumn(column);
    for (const value of refused) {
      const error = await failureOf(db.create('box', { id: 1, value }));
      expect(error).toMatchObject({ code: 'VALIDATION', table: 'box', field: 'value' });
      expect(error.message).toContain('box.value');
    }
    expect(await db.count('box')).toBe(0);
  });
});

test.each([
  [t.integer(), -0, 0],
  [t.decimal(), '+007.50', '7.50'],
  [t.decimal({ scale: 2 }), '-0', '0.00'],
  [t.decimal({ scale: 0 }), '12.000', '12'],
  [t.json(), { a: undefined }, {}],
])('a value with several spellings is stored in one (%#)', async (column, value, stored) => {
  const { db } = await openColumn(column);
  expect((await db.create('box', { id: 1, value })).value).toStrictEqual(stored);
});

test('bytes are copied, so a later change to the array is not stored', async () => {
  const { inBlock, reopen } = await openColumn(t.bytes());
  await inBlock(async (b) => {
    const value = new Uint8Array([1]);
    const box = await b.create('box', { id: 1, value });
    value[0] = box.value[0] = 2;
  });
  expect((await (await reopen()).db.get('box', 1)).value).toEqual(new Uint8Array([1]));
});

test('a value past the size limit is refused with the limit', async () => {
  const { db } = await openColumn(t.bytes());
  const error = await failureOf(db.create('box', { id: 1, value: new Uint8Array(2 ** 25 + 1) }));
  expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', field: 'value', limit: 2 ** 25 });
});
