import { expect, test } from 'vitest';
import { sql, t, table } from '../index.js';
import { storedAs, version } from '../testing/versions.js';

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
