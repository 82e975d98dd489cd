import { expect, it } from 'vitest';
import { defineSchema, t, table } from '../../../engine/src/index.js';
import { failureOf } from '../../../engine/testing/open-for-test.js';
import { openTables } from '../../../engine/testing/open-tables.js';
import { exportSqlite, importSqlite } from '../index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    thing: table({
      text: t.text(),
      note: t.text().nullable().default('none'),
      integer: t.integer(),
      bigint: t.bigint(),
      real: t.real(),
      decimal: t.decimal(),
      scaled: t.decimal({ scale: 3 }),
      boolean: t.boolean(),
      date: t.date(),
      datetime: t.datetime(),
      choice: t.enum(['1', 'b']),
      json: t.json(),
      bytes: t.bytes(),
      bigints: t.array(t.bigint()),
      flags: t.array(t.boolean()),
      instants: t.array(t.datetime()),
      photoId: t.ref('photo').nullable(),
    }),
    photo: table({ image: t.file().nullable() }),
  },
});

const open = async () => (await openTables(schema)).db;

async function withPhoto() {
  const db = await open();
  const image = new File([new Uint8Array([0, 255])], 'a.png', { type: 'image/png' });
  await db.create('photo', { id: 'p', image });
  await db.create('photo', { id: 'q', image: new Blob([]) });
  return db;
}

it('gives the same value of each column type', async () => {
  const [from, to] = [await withPhoto(), await open()];
  await from.create('thing', {
    text: '\ufeff007\0é😀',
    note: null,
    integer: Number.MIN_SAFE_INTEGER,
    bigint: 2n ** 63n - 1n,
    real: 0.1 + 0.2,
    decimal: '12345678901234567890.100',
    scaled: '1.500',
    boolean: false,
    date: '0001-01-01',
    datetime: new Date('2026-12-31T23:59:59.999Z'),
    choice: '1',
    json: { a: [1e21, 5e-324, null, '"1'] },
    bytes: new Uint8Array([0, 255]),
    bigints: [1n, -(2n ** 63n)],
    flags: [true, false],
    instants: [new Date(0)],
    photoId: 'p',
  });
  expect(await importSqlite(to, await exportSqlite(from))).toMatchObject({
    created: 3,
    omitted: [],
  });
  expect(await to.list('thing')).toEqual(await from.list('thing'));
  const { image } = await to.get('photo', 'p');
  expect(image).toMatchObject({ name: 'a.png', type: 'image/png', size: 2 });
  expect(await (await to.readFile(image!)).bytes()).toEqual(new Uint8Array([0, 255]));
});

it('refuses files without their content, unless their column is left out', async () => {
  const [file, db] = [await exportSqlite(await withPhoto(), { files: false }), await open()];
  const failure = await failureOf(importSqlite(db, file));
  expect(failure).toMatchObject({ code: 'INVALID_FILE', field: 'image' });
  expect(failure.message).toContain('exported with its content');
  const columnMapping = { photo: { image: null } };
  expect(await importSqlite(db, file, { columnMapping })).toMatchObject({ created: 2 });
});
