import { expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { defineSchema, sql, t, table } from '../index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    part: table(
      {
        id: t.integer(),
        sku: t.text({ caseInsensitive: true }).nullable(),
        stock: t.integer().default(0),
        price: t.decimal().nullable(),
        specs: t.json().nullable(),
        partOf: t.ref('part').nullable(),
      },
      { unique: [['sku'], ['price', 'stock']] },
    ),
  },
});

async function openParts() {
  const opened = await openTables(schema);
  await opened.db.createMany('part', [
    { id: 1, sku: 'Öl', price: '1.5' },
    { id: 2, sku: 'b', partOf: 1 },
    { id: 3 },
  ]);
  return opened;
}

const deep = Array.from({ length: 200 }).reduce((not) => ({ not }), {});
const reals = Array.from({ length: 40_000 }, (_, id) => ({ id }));

const mistakes: [what: string, call: string, args: unknown[], code: string, field?: string][] = [
  ['a missing field', 'create', [{}], 'VALIDATION', 'id'],
  ['null in a mandatory field', 'update', [1, { stock: null }], 'VALIDATION', 'stock'],
  ['an unknown column', 'create', [{ id: 9, stok: 1 }], 'UNKNOWN_COLUMN', 'stok'],
  ['an inherited name', 'update', [1, { toString: 1 }], 'UNKNOWN_COLUMN', 'toString'],
  ['no values', 'create', [], 'VALIDATION'],
  ['a Map of values', 'update', [1, new Map([['stock', 1]])], 'VALIDATION'],
  ['a duplicate key', 'create', [{ id: 1 }], 'UNIQUE', 'id'],
  ['a duplicate in another case', 'update', [2, { sku: 'öL' }], 'UNIQUE', 'sku'],
  ['a duplicate decimal', 'create', [{ id: 9, price: '1.50' }], 'UNIQUE', 'price'],
  ['a missing parent', 'update', [3, { partOf: 9 }], 'REFERENCE', 'partOf'],
  ['a parent in use', 'delete', [1], 'REFERENCE', 'partOf'],
  ['an id of the wrong type', 'get', ['1'], 'VALIDATION', 'id'],
  ['an unknown id', 'get', [9], 'NOT_FOUND'],
  ['an unknown id', 'update', [9, {}], 'NOT_FOUND'],
  ['an unknown id', 'delete', [9], 'NOT_FOUND'],
  ['several matches', 'find', [{ where: { stock: 0 } }], 'AMBIGUOUS'],
  ['no array', 'createMany', [{ id: 9 }], 'VALIDATION'],
  ['a duplicate among the matches', 'updateMany', [{}, { sku: 'x' }], 'UNIQUE', 'sku'],
  ['no query', 'deleteMany', [], 'INVALID_QUERY'],
  ['a filter outside where', 'deleteMany', [{ id: 3 }], 'INVALID_QUERY'],
  ['an undefined filter', 'deleteMany', [{ where: undefined }], 'INVALID_QUERY'],
  ['an undefined search', 'updateMany', [{ search: undefined }, { stock: 1 }], 'INVALID_QUERY'],
  ['an undefined value', 'deleteMany', [{ where: { id: undefined } }], 'INVALID_QUERY', 'id'],
  [
    'an undefined operand',
    'deleteMany',
    [{ where: { id: { ne: undefined } } }],
    'INVALID_QUERY',
    'id',
  ],
  [
    'a hole in a list',
    'deleteMany',
    [{ where: { sku: { in: Array(1) } } }],
    'INVALID_QUERY',
    'sku',
  ],
  ['a hole among filters', 'deleteMany', [{ where: { and: Array(1) } }], 'INVALID_QUERY'],
  ['no operator', 'deleteMany', [{ where: { id: {} } }], 'INVALID_QUERY', 'id'],
  ['an unknown operator', 'list', [{ where: { id: { valueOf: 1 } } }], 'INVALID_QUERY', 'id'],
  ['a filter on no column', 'list', [{ where: { nope: 1 } }], 'UNKNOWN_COLUMN', 'nope'],
  ['a filter of the wrong type', 'list', [{ where: { stock: '1' } }], 'VALIDATION', 'stock'],
  ['a prefix of a number', 'list', [{ where: { id: { prefix: '1' } } }], 'INVALID_QUERY', 'id'],
  ['a range with one end', 'list', [{ where: { id: { between: [1] } } }], 'INVALID_QUERY', 'id'],
  ['a bound of null', 'list', [{ where: { sku: { lt: null } } }], 'INVALID_QUERY', 'sku'],
  ['filters nested too deep', 'list', [{ where: deep }], 'INVALID_QUERY'],
  ['too many values', 'list', [{ where: { or: reals } }], 'LIMIT_EXCEEDED'],
  ['an unknown direction', 'list', [{ orderBy: { id: 'up' } }], 'INVALID_QUERY', 'id'],
  ['a bare name as order', 'list', [{ orderBy: 'id' }], 'INVALID_QUERY'],
  ['an order by JSON', 'list', [{ orderBy: { specs: 'asc' } }], 'INVALID_QUERY', 'specs'],
  ['a negative limit', 'list', [{ limit: -1 }], 'INVALID_QUERY'],
  ['a wait that is no number', 'list', [{ wait: '1 s' }], 'INVALID_QUERY'],
  ['an unknown lock', 'list', [{ lock: 'write' }], 'INVALID_QUERY'],
  ['an unknown relation', 'list', [{ include: { nope: true } }], 'UNKNOWN_COLUMN', 'nope'],
  ['a search with no columns', 'list', [{ search: 'a' }], 'INVALID_QUERY'],
];

test.each(mistakes)(
  '%s in %s is refused and stores nothing',
  async (_, call, args, code, field) => {
    const { db, inBlock } = await openParts();
    const before = await db.list('part');
    const run = (on: any) => failureOf(on[call]('part', ...args));
    expect(await run(db)).toMatchObject({ code, ...(field && { table: 'part', field }) });
    // Here the transaction goes on and commits, so the statement must take itself back.
    expect(await inBlock(async (b) => (await run(b)).message)).toContain(field ?? '');
    expect(await db.list('part')).toEqual(before);
  },
);

test('an unknown table is named, with those that exist', async () => {
  const error = await failureOf((await openParts()).db.list('constructor' as never));
  expect(error).toMatchObject({ code: 'UNKNOWN_TABLE', table: 'constructor' });
  expect(error.message).toContain('part');
});

test('an id that is missing is named as such, not as a mandatory field', async () => {
  const { db } = await openParts();
  const { code, message } = await failureOf(db.get('part', undefined as never));
  expect([code, message]).toEqual([
    'VALIDATION',
    'part.id is undefined in this call. Give the id of a record.',
  ]);
});

test('SQL text refuses a wait that is no number, which would never end', async () => {
  const { db } = await openParts();
  const [text, wait] = [sql`DELETE FROM part`, '1 s' as never];
  expect((await failureOf(db.execute(text, { wait }))).code).toBe('INVALID_QUERY');
  expect((await failureOf(db.executeBatch([text], { wait }))).code).toBe('INVALID_QUERY');
});

test('a promise that was not awaited is no patch', async () => {
  const { inBlock } = await openParts();
  const error = await failureOf(inBlock((b) => b.update('part', 1, Promise.resolve({}) as never)));
  expect(error.message).toContain('Promise');
});

test.each([
  [{ id: 11, stock: 0.5 }, 'VALIDATION'],
  [{ id: 10 }, 'UNIQUE'],
  [{ id: 11, partOf: 99 }, 'REFERENCE'],
])('createMany says which row failed, and stores none (%j)', async (row, code) => {
  const { db } = await openParts();
  const error = await failureOf(db.createMany('part', [{ id: 10 }, row, { id: 12 }]));
  expect(error).toMatchObject({ code, index: 1 });
  expect(error.message).toContain('index 1');
  expect(await db.count('part')).toBe(3);
});

test('the rows of createMany may refer to later ones', async () => {
  const { db } = await openParts();
  expect(
    await db.createMany('part', [
      { id: 10, partOf: 11 },
      { id: 11, partOf: 10 },
    ]),
  ).toBe(2);
});

test('update leaves alone what is undefined, and clears what is null', async () => {
  const { db } = await openParts();
  const part = await db.update('part', 1, { sku: undefined, price: null });
  expect(part).toMatchObject({ sku: 'Öl', price: null });
});

test('bulk changes follow order and limit, and count their matches', async () => {
  const { db } = await openParts();
  expect(await db.updateMany('part', { orderBy: { id: 'desc' }, limit: 2 }, { stock: 5 })).toBe(2);
  expect(await db.deleteMany('part', { where: { stock: 5 } })).toBe(2);
  expect(await db.find('part', {})).toMatchObject({ id: 1 });
  expect(await db.find('part', { where: { id: 2 } })).toBeUndefined();
  expect(await db.deleteMany('part', {})).toBe(1);
});

test('the cache of statements stays bounded however many texts are run', async () => {
  const { db, engine, inBlock } = await openParts();
  await inBlock(async (b) => {
    for (let n = 0; n < 1000; n++) expect(await b.queryValue(sql.raw(`SELECT ${n}`))).toBe(n);
  });
  expect(engine.data.shared.connection.cachedStatements).toBeLessThanOrEqual(256);
  expect(await db.count('part')).toBe(3);
});
