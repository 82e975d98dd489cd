import { type App, type Database, defineSchema, t, table } from 'holdfast';

const schema = defineSchema({
  version: 1,
  tables: { asset: table({ tag: t.text(), parent: t.ref('asset').nullable() }, { key: 'tag' }) },
});

export declare const db: Database<App<typeof schema>>;
