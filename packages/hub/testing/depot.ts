import { defineSchema, t, table } from '../../engine/src/index.js';

/** A schema with one example of each rule that the hub enforces. */
export const schema = defineSchema({
  version: 1,
  tables: {
    job: table(
      { title: t.text(), note: t.text().nullable() },
      { relations: { tags: { many: 'tag', through: 'jobTag' } } },
    ),
    task: table({ jobId: t.ref('job', { onDelete: 'cascade' }), done: t.boolean().default(false) }),
    step: table({ taskId: t.ref('task', { onDelete: 'cascade' }) }),
    visit: table({ jobId: t.ref('job', { onDelete: 'setNull' }).nullable() }),
    invoice: table({ jobId: t.ref('job'), number: t.integer().sequence('invoice') }),
    tag: table({}),
    jobTag: table({
      jobId: t.ref('job', { onDelete: 'cascade' }),
      tagId: t.ref('tag', { onDelete: 'cascade' }),
    }),
    part: table(
      {
        sku: t.text({ caseInsensitive: true }),
        stock: t.integer().check(async (stock) => stock >= 0 || 'Stock cannot be negative.'),
      },
      { unique: [['sku']] },
    ).computed('soldOut', ['stock'], ({ stock }) => stock === 0),
    span: table({ low: t.integer(), high: t.integer() }).check(
      ['low', 'high'],
      ({ low, high }) => low <= high,
    ),
    rate: table({ amount: t.decimal().nullable() }, { unique: [['amount']] }),
    shift: table({ day: t.date(), hour: t.integer() }, { key: ['day', 'hour'] }),
    asset: table({ name: t.text() }),
    pump: table({ flow: t.real() }, { extends: 'asset', unique: [['name']] }),
    service: table({ pumpId: t.ref('pump') }),
    photo: table({ image: t.file() }),
    scratch: table({}, { temp: true }),
  },
  sequences: { invoice: { start: 100 } },
});

export const job = (id: string, title = 'Pump', note: string | null = null) => ({
  id,
  title,
  note,
});
export const task = (id: string, jobId: string) => ({ id, jobId, done: 0 });
export const part = (id: string, sku: string, stock = 1) => ({ id, sku, stock });
export const photo = (id: string, file: string, size: number) => ({
  id,
  image: JSON.stringify({ id: file, name: 'a\0.png', type: 'image/png', size }),
});
