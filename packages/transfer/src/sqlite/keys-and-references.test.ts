import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defineSchema, describeTable, t, table } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import {
  carryOver,
  databaseWith,
  numbersTo,
  placesOf,
  sqliteFile,
} from '../../testing/sqlite-files.js';
import { importSqlite } from '../index.js';
import { ROWS_PER_BATCH } from './table-reader.js';

const MANY = ROWS_PER_BATCH * 2 + 1;

test('new records are numbered on from the imported ones, and past deleted AUTOINCREMENT keys', async () => {
  const { db } = await carryOver(`
    CREATE TABLE a (id INTEGER PRIMARY KEY); INSERT INTO a VALUES (-5), (7);
    CREATE TABLE b (id INTEGER PRIMARY KEY AUTOINCREMENT); INSERT INTO b VALUES (1), (9);
    DELETE FROM b WHERE id = 9;`);
  expect([await db.create('a', {}), await db.create('b', {})]).toEqual([{ id: 8 }, { id: 10 }]);
});

test('a table without a key keeps equal rows, and a column of its own called id', async () => {
  const { db } = await carryOver(`
    CREATE TABLE a (v); INSERT INTO a VALUES ('x'), ('x');
    CREATE TABLE b (ID, rowid, _rowid_, oid); INSERT INTO b VALUES (1, 2, 2, 2), (1, 2, 2, 2);`);
  expect(await db.count('a', { where: { v: 'x' } })).toBe(2);
  expect(await db.list('b')).toMatchObject([
    { rowKey: 1, ID: 1 },
    { rowKey: 2, ID: 1 },
  ]);
});

test.each([
  ['blobs', "(x'01'), (x'02')", [['k']]],
  ['a null', "('a'), (NULL)", [['k']]],
  ['values that are equal as text', "(1), ('1')", []],
])('a key with %s is replaced', async (_, rows, unique) => {
  const { schema, omitted, result } = await carryOver(
    `CREATE TABLE a (k PRIMARY KEY); INSERT INTO a VALUES ${rows}`,
  );
  expect(describeTable(schema, 'a')).toMatchObject({ key: ['id'], unique });
  expect(placesOf(omitted)).toContain('key a');
  expect(result.created).toBe(2);
});

test('keys past 2^53 become text, in the references to them too', async () => {
  const { db } = await carryOver(`
    CREATE TABLE p (id INTEGER PRIMARY KEY); INSERT INTO p VALUES (1), (9007199254740993);
    CREATE TABLE c (p INT REFERENCES p); INSERT INTO c VALUES (1);`);
  expect(await db.list('p')).toEqual([{ id: '1' }, { id: '9007199254740993' }]);
  expect(await db.list('c')).toMatchObject([{ p: '1' }]);
});

test('a unique key is named and dropped where ignoring case beyond ASCII makes values equal', async () => {
  const { omitted, result } = await carryOver(`
    CREATE TABLE a (v TEXT COLLATE NOCASE); CREATE UNIQUE INDEX once ON a (v);
    INSERT INTO a VALUES ('ä'), ('Ä');`);
  expect([placesOf(omitted), result.created]).toEqual([['index a once'], 2]);
});

test('foreign keys that cannot be refs are named, and their values stay', async () => {
  const { db, omitted, result } = await carryOver(`
    CREATE TABLE p (id INT PRIMARY KEY, code TEXT UNIQUE); INSERT INTO p VALUES (1, 'x');
    CREATE TABLE c (id INT PRIMARY KEY REFERENCES c, orphan INT REFERENCES p,
      code TEXT REFERENCES p (code), lost INT REFERENCES gone);
    INSERT INTO c VALUES (1, 2, 'x', 3);`);
  const expected = ['code', 'id', 'lost', 'orphan'].map((name) => `reference c ${name}`);
  expect(placesOf(omitted)).toEqual(expected);
  expect(placesOf(result.omitted)).toEqual(expected);
  expect(await db.list('c')).toEqual([{ id: 1, orphan: 2, code: 'x', lost: 3 }]);
});

test('a table WITHOUT ROWID is read whole, across batches', async () => {
  const { db } = await carryOver(`
    CREATE TABLE a (x TEXT, y INT, PRIMARY KEY (x DESC, y)) WITHOUT ROWID;
    ${numbersTo(MANY)} INSERT INTO a SELECT i % 3, i FROM n;`);
  expect(await db.count('a')).toBe(MANY);
  expect(await db.get('a', { x: '1', y: 4 })).toEqual({ x: '1', y: 4 });
});

test('mandatory references to the same table may point forward and in a ring, across batches', async () => {
  const { db, omitted } = await carryOver(`
    CREATE TABLE ring (id INTEGER PRIMARY KEY, next INT NOT NULL REFERENCES ring);
    ${numbersTo(MANY)} INSERT INTO ring SELECT i, i % ${MANY} + 1 FROM n;`);
  expect(omitted).toEqual([]);
  expect(await db.count('ring')).toBe(MANY);
  expect(await db.get('ring', MANY)).toEqual({ id: MANY, next: 1 });
});

test.each([
  ['team', 'staff'],
  ['staff', 'team'],
])('a cycle is opened at its nullable reference when %s comes before %s', async (...order) => {
  const tables: Record<string, string> = {
    team: 'CREATE TABLE team (id INT PRIMARY KEY, lead INT REFERENCES staff);',
    staff: 'CREATE TABLE staff (id INT PRIMARY KEY, team INT NOT NULL REFERENCES team);',
  };
  const { db, omitted } = await carryOver(`${order.map((name) => tables[name]).join('')}
    INSERT INTO team VALUES (1, 20), (2, NULL), (3, 10); INSERT INTO staff VALUES (10, 1), (20, 2);`);
  expect(omitted).toEqual([]);
  expect((await db.list('team')).map(({ lead }: any) => lead)).toEqual([20, null, 10]);
});

const MANDATORY_CYCLE = `
  CREATE TABLE a (id INT PRIMARY KEY, b INT NOT NULL REFERENCES b); INSERT INTO a VALUES (1, 2);
  CREATE TABLE b (id INT PRIMARY KEY, a INT NOT NULL REFERENCES a); INSERT INTO b VALUES (2, 1);`;

test('in a cycle of mandatory references, one is inferred as nullable', async () => {
  const { db, omitted } = await carryOver(MANDATORY_CYCLE);
  expect(placesOf(omitted)).toEqual(['reference b a']);
  expect(await db.list('b')).toEqual([{ id: 2, a: 1 }]);
});

test('a schema with a cycle of mandatory references is refused by name', async () => {
  const tables = {
    a: table({ id: t.integer(), b: t.ref('b') }),
    b: table({ id: t.integer(), a: t.ref('a') }),
  };
  const db = await databaseWith(defineSchema({ version: 1, tables }));
  const error = await failureOf(importSqlite(db, await sqliteFile(MANDATORY_CYCLE)));
  expect(error).toMatchObject({ code: 'REFERENCE', message: expect.stringContaining('a, b') });
});

test('any database imports whole into the schema that was inferred from it', async () => {
  const column = fc.record({
    type: fc.constantFrom(
      'INTEGER',
      'TEXT',
      '',
      'TEXT COLLATE NOCASE',
      'DATE',
      'DECIMAL(4,1)',
      'BOOL',
    ),
    rule: fc.constantFrom('', '', 'NOT NULL', 'UNIQUE'),
    parent: fc.option(fc.nat(2), { freq: 2 }),
  });
  const value = fc.oneof(
    { weight: 6, arbitrary: fc.constantFrom('1', '2') },
    fc.constantFrom(
      'NULL',
      "'1'",
      "'ä'",
      "'Ä'",
      '1.25',
      "x'31'",
      '9007199254740993',
      "'2026-01-01'",
    ),
  );
  const anyTable = fc.record({
    columns: fc.tuple(column, column, column),
    key: fc.constantFrom('', ', PRIMARY KEY (c0)', ', PRIMARY KEY (c0)', ', PRIMARY KEY (c1, c0)'),
    rows: fc.array(fc.tuple(value, value, value), { maxLength: 4 }),
  });
  await fc.assert(
    fc.asyncProperty(fc.tuple(anyTable, anyTable, anyTable), async (tables) => {
      const script = tables.map(({ columns, key, rows }, n) => {
        const definitions = columns.map(
          ({ type, rule, parent }, at) =>
            `c${at} ${type} ${rule} ${parent === null ? '' : `REFERENCES t${parent}`}`,
        );
        const isRowid = columns[0].type === 'INTEGER' && key.endsWith('(c0)');
        const inserts = rows
          .filter(([first]) => !isRowid || /^\d+$/.test(first))
          .map((row) => `INSERT OR IGNORE INTO t${n} VALUES (${row.join()});`);
        return `CREATE TABLE t${n} (${definitions.join()}${key}); ${inserts.join('')}`;
      });
      const { db, result } = await carryOver(`${script.join('\n')}
        CREATE TABLE counts AS SELECT ${[0, 1, 2].map((n) => `(SELECT count(*) FROM t${n}) AS t${n}`).join()}`);
      const [{ id: _, ...counts }] = await db.list('counts');
      expect(result.tables).toEqual({ ...counts, counts: 1 });
      await db.close();
    }),
    { seed: 6, numRuns: 120 },
  );
});
