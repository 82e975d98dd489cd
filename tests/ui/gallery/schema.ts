import { defineSchema, t, table } from 'holdfast';

export const schema = defineSchema({
  version: 1,
  tables: {
    part: table(
      {
        sku: t.text(),
        name: t.text(),
        stock: t
          .integer()
          .default(0)
          .check((stock) => stock >= 0 || 'Stock cannot be negative.'),
        price: t.decimal({ scale: 2 }).nullable(),
        arrived: t.date().nullable(),
        supplierId: t.ref('supplier', { onDelete: 'setNull' }).nullable(),
      },
      { unique: [['sku']], search: ['sku', 'name'] },
    ).computed('soldOut', ['stock'], ({ stock }) => stock === 0),
    supplier: table({ code: t.text(), name: t.text() }, { key: 'code' }),
    reading: table({ id: t.integer(), value: t.integer() }),
    shift: table({ day: t.date(), hour: t.integer(), crew: t.text() }, { key: ['day', 'hour'] }),
    asset: table({ name: t.text() }, { unique: [['name']] }),
    pump: table(
      { flow: t.real().check((flow) => flow > 0 || 'A pump must move something.') },
      { extends: 'asset' },
    ),
    specimen: table({
      title: t.text(),
      count: t.integer().nullable(),
      serial: t.bigint().nullable(),
      weight: t.real().nullable(),
      amount: t.decimal().nullable(),
      due: t.date().nullable(),
      seen: t.datetime().nullable(),
      state: t.enum(['open', 'inProgress', 'done']).default('open'),
      approved: t.boolean().nullable(),
      supplierId: t.ref('supplier').nullable(),
      urgent: t.boolean(),
      note: t.text().nullable(),
      settings: t.json().nullable(),
      tags: t.array(t.text()),
      position: t.array(t.real(), { length: 2 }).nullable(),
      signature: t.bytes().nullable(),
      photo: t.file().nullable(),
    }),
  },
});
