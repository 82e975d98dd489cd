import {
  type BusChange,
  type DataAccess,
  defineSchema,
  type Id,
  type NewRow,
  type Row,
  t,
  table,
} from 'holdfast';
import { expectTypeOf } from 'vitest';

const schema = defineSchema({
  version: 1,
  tables: {
    site: table({}, { relations: { pumps: { many: 'pump' } } }),
    asset: table(
      { no: t.integer(), siteId: t.ref('site') },
      { key: 'no', relations: { site: { one: 'siteId' } } },
    ),
    pump: table({ flow: t.real() }, { extends: 'asset', indexes: [['siteId', 'flow']] }).computed(
      'hourly',
      ['flow'],
      ({ flow }) => flow * 60,
    ),
    booster: table({ stages: t.integer().default(2) }, { extends: 'pump' }),
    service: table({ pumpId: t.ref('pump') }),
  },
});
type Plant = typeof schema;
declare const db: DataAccess<Plant>;

// A subtype has what it inherits, the key included.
expectTypeOf<Row<Plant, 'booster'>>().toEqualTypeOf<{
  readonly $type: 'booster';
  readonly no: number;
  readonly siteId: string;
  readonly flow: number;
  readonly hourly: number;
  readonly stages: number;
}>();
expectTypeOf<NewRow<Plant, 'booster'>>().toEqualTypeOf<{
  no: number;
  siteId: string;
  flow: number;
  stages?: number;
}>();
expectTypeOf<Id<Plant, 'booster'>>().toEqualTypeOf<number>();
expectTypeOf<Row<Plant, 'service'>>().toEqualTypeOf<{
  readonly id: string;
  readonly pumpId: number;
}>();

// A parent's record is a union that $type tells apart, with included relations too.
const asset = await db.get('asset', 1, { include: { site: true } });
expectTypeOf(asset.$type).toEqualTypeOf<'asset' | 'pump' | 'booster'>();
if (asset.$type !== 'asset') expectTypeOf(asset.flow).toEqualTypeOf<number>();
expectTypeOf(asset.site.id).toEqualTypeOf<string>();
expectTypeOf<BusChange<Plant, 'pump'>['table']>().toEqualTypeOf<'pump' | 'booster'>();

await db.list('pump', {
  where: { no: 1, flow: { gt: 1 }, $type: 'booster' },
  include: { site: true },
});
// @ts-expect-error Not every asset has a flow.
await db.list('asset', { where: { flow: 1 } });
// @ts-expect-error No pump is a plain asset.
await db.list('pump', { where: { $type: 'asset' } });
// @ts-expect-error An inherited column is still mandatory.
await db.create('pump', { flow: 1 });
// @ts-expect-error A table outside a family has no $type.
await db.list('site', { where: { $type: 'site' } });
