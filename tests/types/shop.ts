import { defineSchema, t, table } from 'holdfast';

/** A schema with each kind of column, key and relation. The files beside it are compiled, not run. */
export const schema = defineSchema({
  version: 1,
  tables: {
    customer: table(
      { id: t.integer().sequence('customer'), name: t.text() },
      { relations: { orders: { many: 'order' } } },
    ),
    order: table(
      {
        customerId: t.ref('customer'),
        payerId: t.ref('customer').nullable(),
        state: t.enum(['open', 'paid']).default('open'),
        total: t.integer(),
      },
      {
        relations: {
          customer: { one: 'customerId' },
          payer: { one: 'payerId' },
          parts: { many: 'part', through: 'line' },
        },
      },
    ).computed('large', ['total'], ({ total }) => total > 100),
    part: table({ sku: t.text() }, { key: 'sku' }),
    line: table(
      { orderId: t.ref('order'), sku: t.ref('part'), qty: t.integer() },
      { key: ['orderId', 'sku'] },
    ),
    sample: table({
      big: t.bigint(),
      real: t.real(),
      price: t.decimal(),
      flag: t.boolean(),
      day: t.date(),
      at: t.datetime(),
      any: t.json(),
      size: t.json<{ width: number }>(),
      tags: t.array(t.enum(['a', 'b'])),
      bytes: t.bytes(),
      photo: t.file().nullable(),
    }),
  },
  sequences: { customer: {} },
});

export type Shop = typeof schema;
