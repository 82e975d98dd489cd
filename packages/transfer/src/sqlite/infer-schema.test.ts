import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { defineSchema, describeTable, type Schema, t, table } from '../../../engine/src/index.js';
import { literal, quote } from '../../../engine/src/sqlite/ddl.js';
import { carryOver, placesOf, sqliteFile } from '../../testing/sqlite-files.js';
import { inferSchema } from '../index.js';

function evaluate(source: string): Schema {
  const body = source.replace(/^import .*/, '').replace('export const schema =', 'return');
  // oxlint-disable-next-line no-implied-eval
  return new Function('defineSchema', 't', 'table', body)(defineSchema, t, table);
}

const described = (schema: Schema) => ({
  sequences: schema.sequences,
  tables: Object.entries(schema.tables).map(([name, { spec }]) => ({
    ...describeTable(schema, name),
    indexes: spec.indexes ?? [],
  })),
});

test('writes the source of a schema with integer, text and composite keys', async () => {
  const { source, schema, omitted } = await inferSchema(
    await sqliteFile(`
      CREATE TABLE staff (no INTEGER PRIMARY KEY, boss INT REFERENCES STAFF ON DELETE SET NULL,
        mail TEXT NOT NULL COLLATE NOCASE UNIQUE);
      CREATE TABLE part (sku TEXT PRIMARY KEY, price DECIMAL(8,2) NOT NULL DEFAULT 1.5);
      CREATE TABLE "van stock" (sku REFERENCES part (sku) ON DELETE CASCADE, van INT, qty INT,
        PRIMARY KEY (van, sku)) WITHOUT ROWID;
      CREATE INDEX by_qty ON "van stock" (qty DESC);
      CREATE TABLE log (line TEXT);`),
  );
  expect(source).toBe(`import { defineSchema, t, table } from 'holdfast';

export const schema = defineSchema({
  version: 1,
  tables: {
    staff: table(
      {
        no: t.integer().sequence('staff'),
        boss: t.ref('staff', { onDelete: 'setNull' }).nullable(),
        mail: t.text({ caseInsensitive: true }),
      },
      { key: 'no', unique: [['mail']] },
    ),
    part: table(
      {
        sku: t.text(),
        price: t.decimal({ scale: 2 }).default('1.5'),
      },
      { key: 'sku' },
    ),
    'van stock': table(
      {
        sku: t.ref('part', { onDelete: 'cascade' }),
        van: t.integer(),
        qty: t.integer().nullable(),
      },
      { key: ['van', 'sku'], indexes: [['qty']] },
    ),
    log: table({
      line: t.text().nullable(),
    }),
  },
  sequences: {
    staff: {},
  },
});
`);
  expect(described(evaluate(source))).toEqual(described(schema));
  expect(omitted).toEqual([]);
});

describe('a column gets the type that holds all its values', () => {
  const bytes = (...values: number[]) => new Uint8Array(values);
  test.each([
    ['INT', '1, NULL', 'integer', [1, null], false],
    ['INT', '1, 9223372036854775807', 'bigint', [1n, 2n ** 63n - 1n], false],
    ['INT', '1, 2.5', 'real', [1, 2.5], true],
    ['INT', '9007199254740993, 2.5', 'decimal', ['9007199254740993', '2.5'], true],
    ['INT', "1, 'n/a'", 'text', ['1', 'n/a'], true],
    ['BIGINT', '1', 'bigint', [1n], false],
    ['REAL', '1, 1e300', 'real', [1, 1e300], false],
    ['REAL', '1.5, 9e999', 'text', ['1.5', 'Infinity'], true],
    ['NUMERIC(10,2)', '1, 0.99', 'decimal', ['1.00', '0.99'], false],
    ['NUMERIC(10,2)', '1, 1.5e-7', 'decimal', ['1', '0.00000015'], true],
    ['BOOLEAN', "0, 1, 't'", 'boolean', [false, true, true], false],
    ['BOOLEAN', '1, 2', 'integer', [1, 2], true],
    ['DATE', "'2026-02-28'", 'date', ['2026-02-28'], false],
    ['DATE', "'2026-02-30'", 'text', ['2026-02-30'], true],
    ['DATETIME', "'2026-01-02 03:04:05'", 'datetime', [new Date('2026-01-02T03:04:05Z')], false],
    ['TIMESTAMP', "'2026-01-02T03:04+0130'", 'datetime', [new Date('2026-01-02T01:34Z')], false],
    ['DATETIME', "'2026-01-02 03:04:05.123456'", 'text', ['2026-01-02 03:04:05.123456'], true],
    ['DATETIME', '1700000000', 'integer', [1_700_000_000], true],
    [
      'JSON',
      `'{"a":[1.50,"\\"9007199254740993"]}'`,
      'json',
      [{ a: [1.5, '"9007199254740993'] }],
      false,
    ],
    ['JSON', `'[9007199254740993]'`, 'text', ['[9007199254740993]'], true],
    ['TEXT', "'007', char(65279, 0, 65533)", 'text', ['007', '\ufeff\0\ufffd'], false],
    ['TEXT', "'a', CAST(x'e4' AS TEXT)", 'bytes', [bytes(97), bytes(0xe4)], true],
    ['BLOB', "x'', x'00ff'", 'bytes', [bytes(), bytes(0, 255)], false],
    ['', '1, 2', 'integer', [1, 2], false],
    ['', "1, '2'", 'text', ['1', '2'], true],
    ['', 'NULL', 'text', [null], false],
  ])('%s with %s is %s', async (declared, values, kind, expected, isNoted) => {
    const rows = values.split(/, (?![^(]*\))/).map((value) => `(${value})`);
    const { db, schema, omitted } = await carryOver(
      `CREATE TABLE a (id INTEGER PRIMARY KEY, v ${declared}); INSERT INTO a (v) VALUES ${rows.join()}`,
    );
    expect(describeTable(schema, 'a').columns[1]!.type.kind).toBe(kind);
    expect((await db.list('a')).map(({ v }: any) => v)).toEqual(expected);
    expect(placesOf(omitted)).toEqual(isNoted ? ['type a v'] : []);
  });
});

test('literal and clock defaults are kept, and an expression is named', async () => {
  const { db, omitted, source, schema } = await carryOver(`CREATE TABLE a (
    s TEXT DEFAULT 'it''s', n INT DEFAULT -3, big INT8 DEFAULT 9007199254740993, ok BOOL DEFAULT TRUE,
    b BLOB DEFAULT x'0aff', j JSON DEFAULT '{"__proto__":1}', since DATETIME DEFAULT '2020-01-01',
    at DATETIME DEFAULT CURRENT_TIMESTAMP, day DATE DEFAULT (date('now')),
    joined TEXT DEFAULT ('a' || 'b'), wrong INT DEFAULT 'none')`);
  expect(await db.create('a', {})).toMatchObject({
    s: "it's",
    n: -3,
    big: 9007199254740993n,
    ok: true,
    b: new Uint8Array([10, 255]),
    since: new Date('2020-01-01'),
    at: expect.any(Date),
    day: expect.stringMatching(/^\d{4}-\d\d-\d\d$/),
    joined: null,
  });
  expect(described(evaluate(source))).toEqual(described(schema));
  expect(placesOf(omitted)).toEqual(['default a joined', 'default a wrong']);
});

test('names and defaults stay text in the source', async () => {
  const pieces = ["'", '"', '`', '\\', '\n', '\u2028', '${x}', '*/', '</script>', '});', 'é', '😀'];
  const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(text, text, text, async (name, column, given) => {
      const { source, schema } = await inferSchema(
        await sqliteFile(
          `CREATE TABLE ${quote(name)} (k INTEGER PRIMARY KEY, ${quote(column)} TEXT UNIQUE DEFAULT ${literal(given)})`,
        ),
      );
      expect(described(evaluate(source))).toEqual(described(schema));
      expect(described(schema).tables[0]!.columns[1]!.default).toBe(given);
      expect(source).not.toContain('<');
    }),
    { seed: 6, numRuns: 60 },
  );
});

test('reserved names get an underscore, under which the import finds them', async () => {
  const { db, omitted } = await carryOver(`
    CREATE TABLE holdfast_x (k INT PRIMARY KEY, "and", _and, __proto__, "Ä", "ä", constructor);
    CREATE TABLE pragma_table_xinfo (k REFERENCES holdfast_x);
    INSERT INTO holdfast_x VALUES (1, 2, 3, 4, 5, 6, 7);`);
  expect(await db.list('_holdfast_x')).toEqual([
    { k: 1, __and: 2, _and: 3, ___proto__: 4, Ä: 5, _ä: 6, constructor: 7 },
  ]);
  expect(placesOf(omitted)).toEqual([
    'name holdfast_x',
    'name holdfast_x __proto__',
    'name holdfast_x and',
    'name holdfast_x ä',
    'name pragma_table_xinfo',
  ]);
});

test('both functions name what no schema can hold', async () => {
  const { omitted, result, schema } = await carryOver(`
    CREATE TABLE p (a INT, b INT, PRIMARY KEY (a, b) ON CONFLICT REPLACE);
    CREATE TABLE c (a INT CHECK (a IN (1, 2)), b INT DEFAULT '1' /* CHECK (no) */, "check" TEXT,
      twice AS (a * 2), FOREIGN KEY (a, b) REFERENCES p);
    CREATE UNIQUE INDEX some ON c (a) WHERE b > 0;
    CREATE INDEX lowered ON c (lower("check"));
    CREATE INDEX caseless ON c ("check" COLLATE NOCASE);
    CREATE VIEW v AS SELECT * FROM c;
    CREATE TRIGGER tr AFTER INSERT ON c BEGIN SELECT 1; END;
    CREATE VIRTUAL TABLE words USING fts4(body);
    ANALYZE;`);
  const expected = [
    'check c',
    'collation c caseless',
    'conflictClause p',
    'generatedColumn c twice',
    'index c lowered',
    'index c some',
    'reference c',
    'trigger c tr',
    'view v',
    'virtualTable words',
  ];
  expect(placesOf(omitted)).toEqual(expected);
  expect(placesOf(result.omitted)).toEqual(expected);
  expect(omitted.find(({ kind }) => kind === 'check')!.message).toContain('CHECK (a IN (1, 2))');
  expect(Object.keys(schema.tables)).toEqual(['p', 'c']);
});

test('a table with too many columns is named and left out', async () => {
  const columns = Array.from({ length: 400 }, (_, at) => `c${at}`);
  const { omitted } = await carryOver(`CREATE TABLE wide (${columns.join()}); CREATE TABLE a (b)`);
  expect(placesOf(omitted)).toEqual(['table wide']);
});
