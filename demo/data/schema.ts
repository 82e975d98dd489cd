import { defineSchema, type Row, t, table } from 'holdfast';

const filledText = t.text().check((text) => text.trim() !== '' || 'Enter some text.');
const money = t
  .decimal({ scale: 2 })
  .check((amount) => !amount.startsWith('-') || 'An amount cannot be negative.');

export const schema = defineSchema({
  version: 1,
  tables: {
    site: table(
      { name: filledText, address: t.text().nullable() },
      { search: ['name', 'address'], relations: { assets: { many: 'asset' } } },
    ),

    asset: table(
      {
        name: filledText,
        tag: t.text({ caseInsensitive: true }),
        siteId: t.ref('site'),
        parentId: t.ref('asset').nullable(),
        // These describe its readings, as in "Vibration, mm/s, at most 4.5".
        measure: t.text().nullable(),
        unit: t.text().nullable(),
        limit: t.real().nullable(),
      },
      { unique: [['tag']], search: ['name', 'tag'], relations: { site: { one: 'siteId' } } },
    ),

    workOrder: table(
      {
        number: t.integer().sequence('workOrder'),
        title: filledText,
        assetId: t.ref('asset'),
        priority: t.enum(['low', 'normal', 'urgent']).default('normal'),
        due: t.date(),
        notes: t.text().nullable(),
        status: t.enum(['open', 'closed']).default('open'),
        closedAt: t.datetime().nullable(),
        total: money.nullable(),
      },
      {
        indexes: [['number'], ['status', 'due']],
        search: ['title', 'notes'],
        relations: { asset: { one: 'assetId' } },
      },
    ),

    task: table({
      orderId: t.ref('workOrder', { onDelete: 'cascade' }),
      title: filledText,
      done: t.boolean().default(false),
    }),

    reading: table(
      {
        assetId: t.ref('asset', { onDelete: 'cascade' }),
        orderId: t.ref('workOrder', { onDelete: 'setNull' }).nullable(),
        takenAt: t.datetime().default(() => new Date()),
        value: t.real(),
      },
      { relations: { asset: { one: 'assetId' } } },
    ),

    photo: table({
      orderId: t.ref('workOrder', { onDelete: 'cascade' }),
      image: t.file().check(({ type }) => type.startsWith('image/') || 'A photo must be an image.'),
    }),

    part: table(
      {
        sku: t.text({ caseInsensitive: true }),
        name: filledText,
        stock: t
          .integer()
          .default(0)
          .check((stock) => stock >= 0 || 'Stock cannot be negative.'),
        price: money,
      },
      { unique: [['sku']], search: ['name', 'sku'] },
    ),

    usage: table(
      {
        orderId: t.ref('workOrder', { onDelete: 'cascade' }),
        partId: t.ref('part'),
        quantity: t
          .integer()
          .default(1)
          .check((quantity) => quantity > 0 || 'Take at least one.'),
        // Closing the order sets these two. Later prices do not change what was charged.
        booked: t.integer().default(0),
        unitPrice: money.nullable(),
      },
      { relations: { part: { one: 'partId' } } },
    ),
  },
  sequences: { workOrder: { start: 1001 } },
});

export type FieldSchema = typeof schema;
export type Asset = Row<FieldSchema, 'asset'>;
export type Part = Row<FieldSchema, 'part'>;
export type Reading = Row<FieldSchema, 'reading'>;
export type Usage = Row<FieldSchema, 'usage'>;
export type WorkOrder = Row<FieldSchema, 'workOrder'>;
