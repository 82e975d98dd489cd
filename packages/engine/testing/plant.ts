import { defineApp, defineSchema, t, table, type Triggers } from '../src/index.js';
import { openForTest } from './open-for-test.js';

/** A family of tables, three deep, with others that refer to it. */
export const plant = defineSchema({
  version: 1,
  tables: {
    site: table({}, { relations: { assets: { many: 'asset' }, pumps: { many: 'pump' } } }),
    asset: table(
      { name: t.text(), siteId: t.ref('site', { onDelete: 'cascade' }).nullable() },
      { search: ['name'], relations: { site: { one: 'siteId' }, notes: { many: 'note' } } },
    ),
    pump: table(
      {
        flow: t.real().check((flow) => flow >= 0),
        medium: t.text().nullable().default('water'),
      },
      { extends: 'asset', unique: [['name']], search: ['medium'] },
    ).computed('hourly', ['flow'], ({ flow }) => flow * 60),
    booster: table({ stages: t.integer().default(2) }, { extends: 'pump' }),
    valve: table({ sizes: t.array(t.integer()).nullable() }, { extends: 'asset' }).check(
      ['name'],
      ({ name }) => name !== 'Pump',
    ),
    note: table({ assetId: t.ref('asset', { onDelete: 'cascade' }) }),
    service: table({ pumpId: t.ref('pump') }, { relations: { pump: { one: 'pumpId' } } }),
  },
});

/** Opens the plant with one record of each type in the family, each with its initial as its id. */
export async function openPlant(triggers?: Triggers<typeof plant>) {
  const opened = await openForTest(defineApp({ schema: plant, triggers, procedures: {} }));
  await opened.db.transaction(async (tx) => {
    await tx.create('site', { id: 's' });
    await tx.create('asset', { id: 'a', name: 'Shed', siteId: 's' });
    await tx.create('booster', { id: 'b', name: 'Boost', flow: 9 });
    await tx.create('pump', { id: 'p', name: 'Main', flow: 2, siteId: 's' });
    await tx.create('valve', { id: 'v', name: 'Gate', sizes: [1], siteId: 's' });
  });
  return opened;
}

export const idsOf = (records: readonly { id: string }[]): string =>
  records.map(({ id }) => id).join('');
