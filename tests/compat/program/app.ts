import { defineApp, defineSchema, t, table } from 'holdfast';

/** It has each column type and each kind of key, index and relation that release 1 can store. */
export const schema = defineSchema({
  version: 1,
  tables: {
    asset: table({ id: t.integer(), name: t.text() }, { search: ['name'] }),
    pump: table({ flow: t.real() }, { extends: 'asset', unique: [['name']] }),
    reading: table(
      { day: t.date(), hour: t.integer(), r: t.real().nullable() },
      { key: ['day', 'hour'], indexes: [['r']] },
    ),
    specimen: table(
      {
        label: t.text(),
        code: t.text({ caseInsensitive: true }),
        count: t.integer(),
        big: t.bigint(),
        ratio: t.real(),
        price: t.decimal({ scale: 2 }),
        done: t.boolean(),
        day: t.date(),
        at: t.datetime(),
        grade: t.enum(['low', 'high']),
        extra: t.json(),
        tags: t.array(t.text()),
        pair: t.array(t.bigint(), { length: 2 }),
        raw: t.bytes(),
        photo: t.file(),
        assetId: t.ref('asset', { onDelete: 'setNull' }).nullable(),
      },
      { unique: [['code']], indexes: [['price']], search: ['label'] },
    ),
    job: table(
      { id: t.integer().sequence('job'), title: t.text(), done: t.boolean().default(false) },
      { search: ['title'], relations: { assets: { many: 'asset', through: 'jobAsset' } } },
    ),
    jobAsset: table(
      { jobId: t.ref('job', { onDelete: 'cascade' }), assetId: t.ref('asset') },
      { key: ['jobId', 'assetId'] },
    ),
  },
  sequences: { job: { start: 1000 }, ticket: { start: 100, step: 5 } },
});

export const app = defineApp({
  schema,
  procedures: {
    async closeJob(b, id: number) {
      await b.update('job', id, { done: true });
    },
  },
});
