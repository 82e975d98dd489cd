import { expect, test } from 'vitest';
import { openTables } from '../../testing/open-tables.js';
import { storedAs, version } from '../../testing/versions.js';
import { defineSchema, sql, t, table } from '../index.js';

const columns = { site: t.text(), n: t.integer(), a: t.real(), name: t.real().nullable() };
const tables = { meter: table(columns, { key: ['site', 'n'] }) };
const rows = [
  { site: 'x', n: 1, a: -0, name: 0 },
  { site: 'x', n: 2, a: 0, name: -0 },
  { site: 'y', n: 1, a: 12.5, name: null },
];

test('the sign of a zero lasts through undo, replay, a checkpoint and a migration', async () => {
  const first = await storedAs(tables, { meter: rows });
  const open = await first.db.begin();
  await open.updateMany('meter', {}, { a: -0, name: 0 });
  expect(await open.list('meter')).toEqual(rows.map((row) => ({ ...row, a: -0, name: 0 })));
  await open.rollback();
  expect(await first.db.list('meter')).toEqual(rows);

  const replayed = await first.reopen();
  await replayed.engine.data.checkpointer.run();
  const loaded = await replayed.reopen();
  expect(await loaded.db.list('meter')).toEqual(rows);

  const migrated = await loaded.reopen(
    version(2, { gauge: tables.meter }, { 2: (m) => m.renameTable('meter', 'gauge') }),
  );
  expect(await migrated.db.list('gauge')).toEqual(rows);
});

test('a record does not inherit the sign from one that had its key', async () => {
  const { db } = await storedAs(tables, { meter: rows });
  await db.execute(sql`DELETE FROM meter`);
  await db.create('meter', { ...rows[0]!, a: 0 });
  expect(await db.list('meter')).toEqual([{ ...rows[0], a: 0 }]);
});

test('a -0 that format 1 left in its column survives SQL text that sets another column', async () => {
  const tables = { sample: table({ id: t.integer(), note: t.text(), level: t.real() }) };
  const { db, engine } = await openTables(defineSchema({ version: 1, tables }));
  const { shared } = engine.data;
  const redeclare = (from: string, to: string) =>
    shared.writeCommitted(() => {
      shared.connection.once('PRAGMA writable_schema = ON');
      shared.connection.once('UPDATE sqlite_schema SET sql = replace(sql, ?, ?)', [from, to]);
      shared.connection.once('PRAGMA writable_schema = RESET');
    });
  redeclare(' REAL', ' ANY');
  await db.create('sample', { id: 1, note: 'old', level: -0 });
  redeclare(' ANY', ' REAL');

  await db.execute(sql`UPDATE sample SET note = 'new'`);
  expect(await db.list('sample')).toEqual([{ id: 1, note: 'new', level: -0 }]);
});
