import { type App, type Database, defineSchema, t, table } from 'holdfast';

const schema = defineSchema({
  version: 1,
  tables: { photo: table({ caption: t.text(), image: t.file() }) },
});

export declare const db: Database<App<typeof schema>>;
