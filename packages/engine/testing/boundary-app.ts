import { type Block, defineApp, defineSchema, procedure, t, table } from '../src/index.js';

/** What a computed field gives, by the record's `kind`. */
const computed: Record<string, () => unknown> = {
  plain: () => 'fine',
  url: () => new URL('https://example.com/'),
  function: () => () => {},
  throws() {
    throw new RangeError('no such link');
  },
};

export const schema = defineSchema({
  version: 1,
  tables: {
    job: table({
      id: t.integer(),
      title: t.text(),
      done: t.boolean().default(false),
      due: t.datetime().nullable(),
      tags: t.array(t.text()).default([]),
      meta: t.json().nullable(),
      photo: t.file().nullable(),
    }),
    link: table({ id: t.integer(), kind: t.text() }).computed('target', ['kind'], ({ kind }) =>
      computed[kind]!(),
    ),
  },
});

type B = Block<typeof schema>;

const addJob = (b: B) => b.create('job', { id: 99, title: 'added' });

/** An app for the tests of what passes between an app and the engine, in Node and in a browser. */
export const app = defineApp({
  schema,
  procedures: {
    echo: (_: B, value: unknown) => value,
    returnsUrl: async (b: B) => (await addJob(b), computed.url!()),
    returnsUrlFinally: procedure({ finally: (b: B) => b.return(computed.url!()) }, addJob),
    returnsUrlLast: procedure(
      { transaction: 'sub' },
      async (b: B) => (await addJob(b), computed.url!()),
    ),
    readsThenReturnsUrl: procedure({ finally: (b: B) => b.return(computed.url!()) }, (b: B) =>
      b.count('job'),
    ),
    ask: (b: B) => b.prompt('which?'),
  },
});

export const JOBS = [
  { id: 1, title: 'a' },
  { id: 2, title: 'b' },
];
