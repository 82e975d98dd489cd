import { type App, type Database, defineSchema, t, table } from 'holdfast';

const schema = defineSchema({
  version: 1,
  tables: { part: table({ sku: t.text(), stock: t.integer() }, { unique: [['sku']] }) },
});

export declare const db: Database<App<typeof schema>>;
