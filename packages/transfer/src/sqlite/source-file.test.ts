import fc from 'fast-check';
import { expect, test } from 'vitest';
import { limits } from '../../../engine/src/errors/limits.js';
import { HoldfastError } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import {
  carryOver,
  databaseWith,
  numbersTo,
  placesOf,
  sqliteFile,
} from '../../testing/sqlite-files.js';
import { importSqlite, inferSchema } from '../index.js';

const NOTES = `
  CREATE TABLE note (id INTEGER PRIMARY KEY, "größe" TEXT UNIQUE);
  ${numbersTo(300)} INSERT INTO note SELECT i, 'Straße 😀 ' || i FROM n;`;

test.each([
  "encoding = 'UTF-16le'",
  "encoding = 'UTF-16be'",
  'page_size = 512',
  'page_size = 65536',
])('a database with %s gives the same records', async (pragma) => {
  const { db, omitted } = await carryOver(`PRAGMA ${pragma}; ${NOTES}`);
  expect(await db.get('note', 300)).toEqual({ id: 300, größe: 'Straße 😀 300' });
  expect(omitted).toEqual([]);
});

test('a database in WAL mode is read with a warning, and the bytes given stay as they were', async () => {
  const file = Buffer.from(await sqliteFile(NOTES)).fill(2, 18, 20);
  const before = Buffer.from(file);
  const result = await importSqlite(await databaseWith((await inferSchema(file)).schema), file);
  expect([result.created, placesOf(result.omitted)]).toEqual([300, ['writeAheadLog']]);
  expect(file.equals(before)).toBe(true);
});

test('collations, functions and modules of another program do not keep the rows out', async () => {
  const { result, omitted } = await carryOver(`
    CREATE TABLE a (v TEXT COLLATE RTRIM UNIQUE CHECK (hex(v) <> '')); INSERT INTO a VALUES ('x');
    CREATE TABLE b (v TEXT COLLATE RTRIM PRIMARY KEY) WITHOUT ROWID;
    CREATE TABLE words_data (block);
    PRAGMA writable_schema = ON;
    UPDATE sqlite_master SET sql = replace(replace(sql, 'RTRIM', 'LOCALIZED'), 'hex(', 'mine(');
    INSERT INTO sqlite_master VALUES ('table', 'words', 'words', 0, 'CREATE VIRTUAL TABLE words USING fts5(a)');`);
  expect(result.tables).toEqual({ a: 1 });
  expect(placesOf(omitted)).toEqual(['check a', 'collation a v', 'table b', 'virtualTable words']);
});

test('a database without tables gives an empty schema', async () => {
  const { result, schema } = await carryOver('PRAGMA user_version = 1');
  expect([result.created, schema.tables]).toEqual([0, {}]);
});

test.each<[string, (file: Uint8Array) => Uint8Array, RegExp]>([
  ['is empty', () => new Uint8Array(), /empty/],
  ['is an SQL dump', () => new TextEncoder().encode(NOTES), /no SQLite database/],
  ['ends in its header', (file) => file.slice(0, 50), /cut short/],
  ['lacks its last byte', (file) => file.slice(0, -1), /cut short/],
  ['lacks its last page', (file) => file.slice(0, -4096), /cut short/],
  ['has a damaged catalogue', (file) => file.fill(255, 100, 4096), /damaged/],
  ['has a page of zeros', (file) => file.fill(0, -4096), /damaged/],
])('a file that %s is INVALID_FILE', async (_, damage, message) => {
  const file = await sqliteFile(NOTES);
  const db = await databaseWith((await inferSchema(file)).schema);
  const bad = damage(file);
  for (const call of [() => inferSchema(bad), () => importSqlite(db, bad)]) {
    expect(await failureOf(call)).toMatchObject({
      code: 'INVALID_FILE',
      message: expect.stringMatching(message),
    });
  }
  expect(await db.count('note')).toBe(0);
});

test('a changed byte gives a schema or INVALID_FILE, never another error', async () => {
  const file = await sqliteFile(`PRAGMA page_size = 512;
    CREATE TABLE a (k INTEGER PRIMARY KEY, v TEXT UNIQUE DEFAULT 'x');
    CREATE TABLE b (k PRIMARY KEY, a REFERENCES a) WITHOUT ROWID;
    INSERT INTO a VALUES (1, 'one'), (2, 'two'); INSERT INTO b VALUES ('k', 1);`);
  await fc.assert(
    fc.asyncProperty(fc.nat(file.length - 1), fc.nat(255), async (at, byte) => {
      const outcome = await inferSchema(file.with(at, byte)).then(
        () => 'schema',
        (thrown) => (thrown instanceof HoldfastError ? thrown.code : thrown),
      );
      expect(['schema', 'INVALID_FILE']).toContain(outcome);
    }),
    { seed: 6, numRuns: 300 },
  );
});

test('a file past the size limit is refused unread', async () => {
  const file = Object.defineProperty(new Blob([]), 'size', { value: limits.file.most + 1 });
  expect(await failureOf(inferSchema(file))).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    limit: limits.file.most,
  });
});
