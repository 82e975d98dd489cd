import { describe, expect, it } from 'vitest';
import { defineSchema, t, table } from '../../engine/src/index.js';
import { failureOf } from '../../engine/testing/open-for-test.js';
import { openTables } from '../../engine/testing/open-tables.js';
import { databaseWith, sqliteFile } from '../testing/sqlite-files.js';
import {
  exportCsv,
  exportJson,
  exportSqlite,
  importCsv,
  importJson,
  importSqlite,
} from './index.js';

const schema = defineSchema({
  version: 1,
  tables: {
    alarm: table({ pumpId: t.ref('pump') }),
    asset: table({ name: t.text() }),
    pump: table(
      { flow: t.real(), model: t.text(), note: t.text().nullable().default('none') },
      { extends: 'asset', unique: [['name'], ['model']] },
    ),
    booster: table({ stages: t.integer().default(2) }, { extends: 'pump' }),
    valve: table(
      { feeds: t.ref('pump').nullable(), alarmId: t.ref('alarm').nullable() },
      { extends: 'asset' },
    ),
  },
});

const open = async () => (await openTables(schema)).db;

async function filled() {
  const db = await open();
  await db.create('asset', { id: 'b', name: '' });
  await db.create('pump', { id: 'c', name: 'Main', flow: 2.5, model: '', note: null });
  await db.create('booster', { id: 'd', name: 'Up', flow: 1, model: 'X', note: '', stages: 3 });
  await db.create('valve', { id: 'a', name: 'Main', feeds: 'd' });
  return db;
}

describe.each([
  ['CSV', exportCsv, importCsv],
  ['JSON', exportJson, importJson],
] as const)('a family as %s', (_, write, read) => {
  it.each(['asset', 'pump', 'booster'] as const)('gives the same records of %s', async (name) => {
    const [from, to] = [await filled(), await open()];
    await read(to, name, await write(from, name));
    expect(await to.list(name)).toEqual(await from.list(name));
  });

  it('updates each record in the columns of its type', async () => {
    const db = await filled();
    const [before, file] = [await db.list('asset'), await write(db, 'asset')];
    await db.update('pump', 'c', { model: 'Y', note: 'new' });
    await db.delete('valve', 'a');
    const result = await read(db, 'asset', file, { updateBy: ['id'] });
    expect(result).toMatchObject({ created: 1, updated: 3 });
    expect(await db.list('asset')).toEqual(before);
  });
});

it('refuses rows that do not fit their type', async () => {
  const db = await filled();
  const csv = 'id,$type,name,flow\nv,valve,V,1\np,pump,P,\nx,alarm,X,\nb,valve,B,\nok,,Plain,\n';
  const options = { skipBadRows: true, updateBy: ['id'] } as const;
  expect(await importCsv(db, 'asset', new Blob([csv]), options)).toMatchObject({
    created: 1,
    updated: 0,
    problems: [
      { line: 2, heading: 'flow', code: 'UNKNOWN_COLUMN' },
      { line: 3, heading: 'flow', code: 'INVALID_FILE' },
      { line: 4, heading: '$type', code: 'INVALID_FILE' },
      { line: 5, heading: '$type', code: 'VALIDATION' },
    ],
  });
});

it('takes the type from the record where an update names none', async () => {
  const db = await filled();
  await importCsv(db, 'asset', new Blob(['id,flow,note\nd,7,\na,,\n']), { updateBy: ['id'] });
  expect(await db.get('asset', 'd')).toMatchObject({ $type: 'booster', flow: 7, note: null });
});

it('holds back a row until the subtype record that it refers to has come', async () => {
  const db = await open();
  const between = Array.from(
    { length: 70 },
    (_, at) => `n${at},asset,${'N'.repeat(2000)},,,\n`,
  ).join('');
  const csv = `id,$type,name,flow,model,feeds\nv,valve,V,,,p\n${between}p,pump,P,1,M,\n`;
  expect(await importCsv(db, 'asset', new Blob([csv]))).toMatchObject({ created: 72 });
});

it('imports a family from its SQLite export', async () => {
  const [from, to] = [await filled(), await open()];
  await from.update('valve', 'a', { alarmId: (await from.create('alarm', { pumpId: 'd' })).id });
  const result = await importSqlite(to, await exportSqlite(from));
  expect(result).toEqual({ created: 5, tables: { alarm: 1, asset: 4 }, omitted: [] });
  expect(await to.list('asset')).toEqual(await from.list('asset'));
  expect(await to.list('alarm')).toEqual(await from.list('alarm'));
  const twin = to.create('pump', { name: 'Main', flow: 1, model: 'Z' });
  expect(await failureOf(twin)).toMatchObject({ code: 'UNIQUE' });
});

it('fills the tables of subtypes in an SQLite file before those that refer to their parent', async () => {
  const tables = {
    service: table({ assetId: t.ref('asset') }),
    asset: table({ backup: t.ref('asset').nullable() }),
    pump: table({}, { extends: 'asset' }),
    valve: table({}, { extends: 'asset' }),
  };
  const db = await databaseWith(defineSchema({ version: 1, tables }));
  const file = await sqliteFile(`
    CREATE TABLE service (assetId); INSERT INTO service VALUES ('p'), ('v');
    CREATE TABLE pump AS SELECT 'p' AS id, 'v' AS backup;
    CREATE TABLE valve AS SELECT 'v' AS id, 'p' AS backup;`);
  expect((await importSqlite(db, file)).tables).toEqual({ service: 2, pump: 1, valve: 1 });
  expect(await db.list('asset')).toEqual([
    { $type: 'pump', id: 'p', backup: 'v' },
    { $type: 'valve', id: 'v', backup: 'p' },
  ]);
});
