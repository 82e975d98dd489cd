import { describe, expect, it } from 'vitest';
import { backup, exportSqlite, restore } from '../../../transfer/src/whole-database.js';
import { failureOf } from '../../testing/open-for-test.js';
import { idsOf, openPlant } from '../../testing/plant.js';
import { sql } from '../index.js';

describe('drafts in a family', () => {
  it("collide between parent and subtype, under the record's own table", async () => {
    const { db } = await openPlant();
    const [asAsset, asPump] = [await db.draft('asset', 'b'), await db.draft('pump', 'b')];
    asPump.set({ name: 'Theirs', flow: 1 });
    asAsset.set({ name: 'Mine' });
    await asPump.save();
    expect((await failureOf(asAsset.save())).collisions).toMatchObject([
      { kind: 'field', table: 'booster', field: 'name' },
    ]);
    expect(await asAsset.save({ resolve: 'mine' })).toMatchObject({ name: 'Mine', flow: 1 });
  });

  it("see a change to a subtype's column when they delete through the parent", async () => {
    const { db } = await openPlant();
    const draft = await db.draft('asset', 'p');
    await db.update('pump', 'p', { flow: 5 });
    expect((await failureOf(draft.delete())).collisions).toMatchObject([
      { kind: 'changed', table: 'pump', field: 'flow' },
    ]);
  });

  it('bring a deleted record back as what it was', async () => {
    const { db } = await openPlant();
    const draft = await db.draft('asset', 'b');
    draft.set({ name: 'Back' });
    await db.delete('asset', 'b');
    expect(await draft.save({ resolve: 'mine' })).toMatchObject({ $type: 'booster', stages: 2 });
  });

  it('leave a record of another type alone that has taken the key', async () => {
    const { db } = await openPlant();
    const draft = await db.draft('pump', 'p');
    draft.set({ flow: 7 });
    await db.delete('pump', 'p');
    await db.create('valve', { id: 'p', name: 'Main' });
    expect((await failureOf(draft.save())).collisions).toMatchObject([{ kind: 'deleted' }]);
    await draft.delete();
    expect(idsOf(await db.list('valve'))).toBe('pv');
  });
});

describe('the commits of a family', () => {
  it('reach a listener on a parent, and none on a sibling', async () => {
    const { db } = await openPlant();
    const heard = { asset: [], pump: [], valve: [] } as Record<
      'asset' | 'pump' | 'valve',
      string[]
    >;
    for (const table of ['asset', 'pump', 'valve'] as const) {
      db.bus.subscribe(({ changes }) => heard[table].push(...changes.map((it) => it.table)), {
        table,
      });
    }
    await db.bus.drain();
    await db.updateMany('asset', { where: { id: { in: ['a', 'b'] } } }, { name: 'x' });
    expect(heard).toEqual({ asset: ['asset', 'booster'], pump: ['booster'], valve: [] });
  });

  it('tell of relations that are inherited or lead to a subtype', async () => {
    const { db } = await openPlant();
    const fields: string[] = [];
    for (const filter of [{ table: 'site' }, { table: 'valve', id: 'v' }] as const)
      db.bus.subscribe(({ messages }) => fields.push(...messages.map((it) => it.field)), filter);
    await db.bus.drain();
    await db.update('valve', 'v', { siteId: null });
    await db.update('pump', 'p', { siteId: null });
    await db.create('note', { assetId: 'v' });
    expect(fields).toEqual(['assets', 'assets', 'pumps', 'notes']);
  });

  it("name the record's own table when they are read back from the journal", async () => {
    const first = await openPlant();
    await first.db.update('asset', 'v', { name: 'Tap' });
    const { db } = await first.reopen();
    expect((await db.history('asset', 'v')).flatMap(({ changes }) => changes)).toEqual([
      { op: 'set', table: 'valve', id: 'v', old: { name: 'Gate' }, new: { name: 'Tap' } },
      {
        op: 'create',
        table: 'valve',
        id: 'v',
        new: { $type: 'valve', id: 'v', name: 'Gate', siteId: 's', sizes: [1] },
      },
    ]);
    expect(await db.history('pump', 'v')).toEqual([]);
  });

  it('can be reverted', async () => {
    const { db } = await openPlant();
    const before = await db.list('asset');
    await db.transaction(async (tx) => {
      await tx.update('pump', 'b', { flow: 1 });
      await tx.delete('site', 's');
      await tx.create('valve', { id: 'p', name: 'Other' });
    });
    await db.revert((await db.history())[0]!.seq);
    expect(await db.list('asset')).toEqual(before);
  });

  it('survive a backup, and the checkpoint that restores it', async () => {
    const first = await openPlant();
    const before = await first.db.list('asset');
    const file = await backup(first.db);
    await first.db.deleteMany('pump', {});
    await restore(first.db, file);
    expect(await first.db.queryValue(sql`SELECT count(*) FROM pump`)).toBe(2);
    const { db } = await first.reopen();
    expect(await db.list('asset')).toEqual(before);
    expect(await (await exportSqlite(db)).text()).toMatch(
      /`pumpId` TEXT NOT NULL REFERENCES `asset`/,
    );
  });
});
