import { describe, expect, it } from 'vitest';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { idsOf, openPlant, plant } from '../../testing/plant.js';
import { type Block, defineApp, defineSchema, sql, t, table } from '../index.js';

const pump = {
  $type: 'pump',
  id: 'p',
  name: 'Main',
  siteId: 's',
  flow: 2,
  medium: 'water',
  hourly: 120,
};

async function inBlock(body: (block: Block<typeof plant>) => Promise<void>) {
  const { reopen } = await openPlant();
  await (await reopen(defineApp({ schema: plant, procedures: { body } }))).db.call.body();
}

describe('reading a family', () => {
  it('gives a record exactly the fields of its own type, also through the parent', async () => {
    const { db } = await openPlant();
    expect(await db.get('asset', 'p')).toStrictEqual(pump);
    expect(await db.get('asset', 'a')).toStrictEqual({
      $type: 'asset',
      id: 'a',
      name: 'Shed',
      siteId: 's',
    });
  });

  it('covers subtypes at any depth, and no other type', async () => {
    const { db } = await openPlant();
    expect(idsOf(await db.list('asset'))).toBe('abpv');
    expect(
      idsOf(await db.list('pump', { where: { or: [{ name: 'Gate' }, { flow: { gt: 0 } }] } })),
    ).toBe('bp');
    expect(idsOf(await db.list('asset', { where: { $type: 'pump' } }))).toBe('p');
    expect(await db.count('valve', { where: { sizes: { contains: 1 } } })).toBe(1);
    for (const call of [
      db.get('pump', 'v'),
      db.update('pump', 'v', {}),
      db.delete('pump', 'a'),
      db.draft('pump', 'v'),
    ].map(failureOf))
      expect(await call).toMatchObject({ code: 'NOT_FOUND', table: 'pump' });
  });

  it('searches each record in the columns of its own type', async () => {
    const { db } = await openPlant();
    expect(idsOf(await db.list('asset', { search: 'water' }))).toBe('bp');
    expect(idsOf(await db.list('pump', { search: 'gate' }))).toBe('');
  });

  it('includes inherited relations, and those that lead to a subtype', async () => {
    const { db } = await openPlant();
    await db.create('service', { pumpId: 'b' });
    const site = await db.get('site', 's', { include: { assets: true, pumps: true } });
    expect([idsOf(site.assets), idsOf(site.pumps)]).toEqual(['apv', 'p']);
    expect((await db.get('pump', 'p', { include: { site: true } })).site).toEqual({ id: 's' });
    expect((await db.list('service', { include: { pump: true } }))[0]!.pump.$type).toBe('booster');
  });

  it('keeps a live query on a subtype current', async () => {
    const { db } = await openPlant();
    const flows: number[] = [];
    db.live('booster').subscribe(([booster]) => flows.push(booster!.flow));
    await expect.poll(() => flows).toEqual([9]);
    await db.execute(sql`UPDATE asset SET flow = 1 WHERE id = 'b'`);
    await expect.poll(() => flows).toEqual([9, 1]);
  });
});

describe('writing a family', () => {
  it.each([
    ['pump', { name: 'x' }, 'VALIDATION', 'flow'],
    ['booster', { name: 'x', flow: -1 }, 'VALIDATION', 'flow'],
    ['valve', { name: 'Pump' }, 'VALIDATION', 'name'],
    ['valve', { name: 'x', flow: 1 }, 'UNKNOWN_COLUMN', 'flow'],
    ['valve', { name: 'x', $type: 'pump' }, 'VALIDATION', '$type'],
    ['booster', { name: 'Main', flow: 1 }, 'UNIQUE', 'name'],
    ['valve', { id: 'p', name: 'x' }, 'UNIQUE', 'id'],
    ['service', { pumpId: 'v' }, 'REFERENCE', 'pumpId'],
  ])('refuses a %s of %o with %s', async (name, values, code, field) => {
    const { db } = await openPlant();
    expect(await failureOf(db.create(name as never, values as never))).toMatchObject({
      code,
      field,
    });
  });

  it('keeps the checks and unique keys of a subtype from other types', async () => {
    const { db } = await openPlant();
    await db.create('valve', { name: 'Main' });
    await db.update('pump', 'p', { name: 'Pump' });
    const duplicate = await failureOf(db.update('asset', 'b', { name: 'Pump' }));
    expect(duplicate).toMatchObject({ table: 'pump', fields: ['name'], value: 'Pump' });
  });

  it('never changes a type, nor writes a column of another', async () => {
    const { db } = await openPlant();
    expect((await failureOf(db.update('asset', 'p', { $type: 'booster' } as never))).field).toBe(
      '$type',
    );
    expect((await failureOf(db.update('asset', 'v', { flow: 1 } as never))).message).toMatch(
      /valve has no column "flow"/,
    );
    expect(await db.update('pump', 'p', pump)).toEqual(pump);
  });

  it('changes many of one type only, and cascades into and out of subtypes', async () => {
    const { db } = await openPlant();
    await db.create('note', { assetId: 'p' });
    expect(await db.updateMany('pump', {}, { flow: 0 })).toBe(2);
    expect(await db.deleteMany('valve', {})).toBe(1);
    await db.delete('site', 's');
    expect([idsOf(await db.list('asset')), await db.count('note')]).toEqual(['b', 0]);
  });

  it('locks a record under all its names', async () => {
    const { db } = await openPlant();
    const tx = await db.begin();
    await tx.get('booster', 'b', { lock: 'exclusive' });
    expect([await db.isLockFree('asset', 'b'), await db.isLockFree('pump', 'p')]).toEqual([
      false,
      true,
    ]);
    await tx.lockTable('pump', 'exclusive');
    expect(await db.isLockFree('asset', 'p')).toBe(false);
    await tx.rollback();
  });

  it("fires a parent's triggers before those of the record's own table, and no sibling's", async () => {
    const log: string[] = [];
    const logging = (name: string) => ({
      assign: { name: () => log.push(`${name} assign`) },
      delete: () => log.push(`${name} delete`),
      find: (_: unknown, { id }: { id: string }) => log.push(`${name} find ${id}`),
    });
    const { db } = await openPlant({
      pump: logging('pump'),
      asset: logging('asset'),
      valve: logging('valve'),
    });
    await db.update('asset', 'b', { name: 'x' });
    await db.list('asset', { where: { id: { in: ['a', 'v'] } } });
    await db.delete('asset', 'b');
    expect(log.join()).toBe(
      'asset assign,pump assign,asset find a,asset find v,valve find v,asset delete,pump delete',
    );
  });

  it('works in temp tables', async () => {
    const tables = {
      item: table({}, { temp: true }),
      box: table({ size: t.integer() }, { extends: 'item', temp: true }),
    };
    const { db } = await openForTest(
      defineApp({ schema: defineSchema({ version: 1, tables }), procedures: {} }),
    );
    const items = await db.transaction(async (tx) => {
      await tx.create('box', { id: 'b', size: 1 });
      return tx.list('item');
    });
    expect(items).toEqual([{ $type: 'box', id: 'b', size: 1 }]);
  });
});

describe('a family in a block', () => {
  it('has one object for a record under all its names', () =>
    inBlock(async (block) => {
      const record = await block.get('asset', 'p');
      expect(await block.update('pump', 'p', { flow: 3 })).toBe(record);
      expect(record).toEqual({ ...pump, flow: 3, hourly: 180 });
      expect(block.inspect(record)).toMatchObject({ table: 'pump', nulls: [] });
    }));

  it('takes a record of another type under the same key for another record', () =>
    inBlock(async (block) => {
      const old = await block.get('asset', 'p');
      await block.delete('pump', 'p');
      const valve = await block.create('valve', { id: 'p', name: 'New' });
      expect([old, block.inspect(old).state, valve.$type]).toEqual([pump, 'deleted', 'valve']);
    }));

  it('loops over, builds and copies subtypes', () =>
    inBlock(async (block) => {
      const staged = block.build('booster', { name: 'Built' });
      await staged.set({ flow: 1 });
      await block.copy(await staged.validate(), 'pump', { name: 'Copy' });
      const seen: string[] = [];
      await block.forEach(
        'pump',
        { orderBy: { name: 'asc' } },
        (_, it) => void seen.push(it.$type),
      );
      expect(seen).toEqual(['booster', 'booster', 'pump', 'pump']);
      expect((await block.cursor('booster')).length).toBe(2);
    }));
});

describe('SQL text on a family', () => {
  it("reads by a subtype's name, and says where to write", async () => {
    const { db } = await openPlant();
    expect(await db.queryValue(sql`SELECT sum(flow) FROM pump`)).toBe(11);
    const error = await failureOf(db.execute(sql`DELETE FROM pump`));
    expect([error.code, error.message]).toEqual([
      'SQL_REFUSED',
      expect.stringMatching(/Write to asset/),
    ]);
  });

  it('gives a row the defaults of its own type, and keeps a null that was asked for', async () => {
    const { db } = await openPlant();
    await db.execute(
      sql`INSERT INTO asset (id, "$type", name, flow) VALUES ('1', 'pump', 'x', 1), ('2', 'valve', 'x', NULL)`,
    );
    await db.execute(
      sql`INSERT INTO asset (id, "$type", name, flow, medium) VALUES ('3', 'pump', 'y', 1, NULL)`,
    );
    await db.execute(sql`INSERT INTO asset (id, name) VALUES ('4', 'z')`);
    expect(await db.query(sql`SELECT "$type" AS type, medium FROM asset WHERE id < 'a'`)).toEqual([
      { type: 'pump', medium: 'water' },
      { type: 'valve', medium: null },
      { type: 'pump', medium: null },
      { type: 'asset', medium: null },
    ]);
  });

  it.each([
    [sql`UPDATE asset SET flow = 1`, 'UNKNOWN_COLUMN'],
    [sql`UPDATE asset SET flow = NULL`, 'VALIDATION'],
    [sql`UPDATE asset SET "$type" = 'valve' WHERE id = 'a'`, 'VALIDATION'],
    [sql`INSERT INTO asset ("$type", name) VALUES ('pump', 'x')`, 'VALIDATION'],
    [sql`INSERT INTO asset ("$type", name) VALUES ('site', 'x')`, 'VALIDATION'],
    [sql`INSERT INTO asset (name, flow) VALUES ('x', 1)`, 'UNKNOWN_COLUMN'],
    [sql`INSERT INTO asset ("$type", name, flow) VALUES ('pump', 'Main', 1)`, 'UNIQUE'],
  ])('refuses $0.text', async (statement, code) => {
    const { db } = await openPlant();
    expect((await failureOf(db.execute(statement))).code).toBe(code);
  });
});
