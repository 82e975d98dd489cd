import { describe, expect, it } from 'vitest';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { defineApp, defineSchema, type Migration, sql, t, table } from '../index.js';
import type { Tables } from '../schema/schema.js';

const asset = table({ name: t.text() });
const pump = table({ flow: t.real() }, { extends: 'asset' });
const shed = { $type: 'asset', id: 'a', name: 'Shed' };
const main = { $type: 'pump', id: 'p', name: 'Main', flow: 2 };

const appOf = <T extends Tables>(version: number, tables: T, step?: (m: Migration) => unknown) =>
  defineApp({
    schema: defineSchema({ version, tables }),
    procedures: {},
    migrations: step ? { [version]: step } : {},
  });

async function filled() {
  const opened = await openForTest(appOf(1, { asset, pump }));
  await opened.db.create('asset', shed);
  await opened.db.create('pump', main);
  return opened;
}

describe('migrating a family', () => {
  it('adds the first subtype without a step, and keeps the history', async () => {
    const first = await openForTest(appOf(1, { asset }));
    await first.db.create('asset', { id: 'a', name: 'Hut' });
    await first.db.update('asset', 'a', { name: 'Shed' });
    const { db } = await first.reopen(appOf(2, { asset, pump }));
    expect(await db.list('asset')).toEqual([shed]);
    await db.revert((await db.history('asset', 'a'))[0]!.seq);
    expect((await db.get('asset', 'a')).name).toBe('Hut');
  });

  it("gives a new column's default to the subtype's records only", async () => {
    const next = table(
      { flow: t.real(), stages: t.integer().default(1) },
      { extends: 'asset', unique: [['name']] },
    );
    const { db } = await (await filled()).reopen(appOf(2, { asset, pump: next }));
    expect(await db.query(sql`SELECT stages FROM asset`)).toEqual([
      { stages: null },
      { stages: 1 },
    ]);
    expect((await failureOf(db.create('pump', { name: 'Main', flow: 1 }))).code).toBe('UNIQUE');
  });

  it.each([
    [2, { asset }, /table pump was removed/],
    [
      2,
      { asset, pump: table({ flow: t.real(), age: t.real() }, { extends: 'asset' }) },
      /pump.age was added as mandatory/,
    ],
    [
      2,
      { asset: table({}), pump: table({ name: t.text(), flow: t.real() }, { extends: 'asset' }) },
      /asset.name has a value/,
    ],
    [
      1,
      { asset, pump: table({ flow: t.real().nullable() }, { extends: 'asset' }) },
      /Raise the version/,
    ],
  ])('refuses a change that nothing accounts for: $2', async (version, tables, message) => {
    const { reopen } = await filled();
    expect((await failureOf(reopen(appOf(version, tables)))).message).toMatch(message);
    expect(await (await reopen()).db.list('asset')).toEqual([shed, main]);
  });

  it('drops a subtype with its records and columns', async () => {
    const { db } = await (await filled()).reopen(appOf(2, { asset }, (m) => m.dropTable('pump')));
    expect(await db.list('asset')).toEqual([{ id: 'a', name: 'Shed' }]);
  });

  it('renames a root and a subtype, and converts the records of the subtype alone', async () => {
    const tables = { thing: asset, mover: table({ rate: t.real() }, { extends: 'thing' }) };
    const { db } = await (
      await filled()
    ).reopen(
      appOf(2, tables, (m) => {
        m.renameTable('asset', 'thing');
        m.renameTable('pump', 'mover');
        m.renameColumn('mover', 'flow', 'rate');
        m.convert('mover', 'rate', (rate) => Number(rate) + 1);
      }),
    );
    expect(await db.list('thing')).toEqual([
      { ...shed, $type: 'thing' },
      { $type: 'mover', id: 'p', name: 'Main', rate: 3 },
    ]);
  });

  it('lets a step give a record another type, unless a reference is then wrong', async () => {
    const service = table({ pumpId: t.ref('pump') });
    const { db, reopen } = await (await filled()).reopen(appOf(2, { asset, pump, service }));
    await db.create('service', { pumpId: 'p' });
    const retype = (m: Migration) =>
      m.execute(sql`UPDATE asset SET "$type" = 'asset', flow = NULL`);
    expect((await failureOf(reopen(appOf(3, { asset, pump, service }, retype)))).message).toMatch(
      /refers to pump "p"/,
    );
    const next = await reopen(
      appOf(3, { asset, pump }, (m) => (retype(m), m.dropTable('service'))),
    );
    expect(await next.db.count('pump')).toBe(0);
  });
});
