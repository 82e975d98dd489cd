import { describe, expect, test } from 'vitest';
import { reactive, ref } from 'vue';
import { exportJson } from '../../../transfer/src/index.js';
import { app, JOBS, schema } from '../../testing/boundary-app.js';
import { failureOf, openForTest } from '../../testing/open-for-test.js';
import { reactiveLibraries } from '../../testing/reactive-libraries.js';
import { svelteClasses } from '../../testing/svelte-classes.js';
import { type Block, type DataAccess, defineApp, defineSchema, sql, t, table } from '../index.js';
import { queryOptions } from '../records/reading/selection.js';
import { QUERY_WORDS } from '../schema/call-arguments.js';

type Data = DataAccess<typeof schema>;
type Body = (data: Data) => Promise<void>;

const { svelte, wrappers } = reactiveLibraries(svelteClasses);

class Titled {
  get title() {
    return 'no such title';
  }
}

async function open(body?: Body) {
  const { db } = await openForTest(
    defineApp({
      schema,
      procedures: { ...app.procedures, run: (b: Block<typeof schema>) => body!(b) },
    }),
  );
  await db.createMany('job', JOBS);
  return db;
}

const places: Record<string, (body: Body) => Promise<unknown>> = {
  'on db': async (body) => body(await open()),
  'in a transaction': async (body) => (await open()).transaction(body),
  'in a procedure': async (body) => (await open(body)).call.run(),
};

describe.each(Object.entries(places))('%s', (_, run) => {
  test('a filter is read however its object holds the fields', () =>
    run(async (data) => {
      const filters = [
        new Titled(),
        new svelte.Filter('no such title'),
        Object.create({ title: 'no such title' }),
        Object.create(Object.assign(Object.create(null), { title: 'no such title' })),
        Object.defineProperty({}, 'title', { value: 'no such title' }),
        Object.assign(new Titled(), { done: false }),
        { or: [new Titled()] },
      ];
      for (const where of filters) expect(await data.deleteMany('job', { where })).toBe(0);
      const query = new (class {
        get where() {
          return new svelte.Filter('a');
        }
      })();
      expect(await data.deleteMany('job', query)).toBe(1);
    }));

  test('an instance is stored as a record, a patch and JSON', () =>
    run(async (data) => {
      expect(await data.create('job', new svelte.Job())).toMatchObject({ id: 3, tags: ['x'] });
      expect((await data.update('job', 1, new Titled())).title).toBe('no such title');
      const meta = [new Titled(), new svelte.Filter('a')] as never;
      expect((await data.update('job', 1, { meta })).meta).toEqual([
        { title: 'no such title' },
        { title: 'a' },
      ]);
      expect(await data.count('job', { where: { meta: { eq: meta } } })).toBe(1);
    }));

  test("an entity's getters that are no columns of its table are left alone", () =>
    run(async (data) => {
      class Entity {
        id = 3;
        title = 'c';
        get kind(): never {
          throw new Error('This is a column of another table.');
        }
        get label() {
          return this.title;
        }
        set label(title) {
          this.title = title;
        }
        done() {}
      }
      expect(await data.createMany('job', [new Entity() as never])).toBe(1);
    }));

  test('nothing that cannot be read passes for an empty filter or patch', () =>
    run(async (data) => {
      class Opaque {
        get titel() {
          return 'a';
        }
      }
      const where = new Opaque() as never;
      expect(await failureOf(data.deleteMany('job', { where }))).toMatchObject({
        code: 'VALIDATION',
        message: expect.stringMatching(/deleteMany.*\[1\]\.where is an instance of Opaque/),
      });
      const others = [new Map([['title', 'a']]), new FormData(), Promise.resolve({}), ref({})];
      for (const value of [where, ...others] as never[]) {
        await failureOf(data.deleteMany('job', { where: value }));
        await failureOf(data.deleteMany('job', value));
        expect((await failureOf(data.update('job', 1, value))).code).toBe('VALIDATION');
      }
      const misspelt = data.deleteMany('job', { where: new svelte.Misspelt() });
      expect(await failureOf(misspelt)).toMatchObject({ code: 'UNKNOWN_COLUMN', field: 'titel' });
      expect(await data.count('job')).toBe(2);
    }));

  test.each(Object.entries(wrappers))('arguments may be behind %s', async (_, wrap) => {
    await run(async (data) => {
      await data.createMany('job', wrap([{ id: 3, title: 'c', tags: ['x'], due: new Date(1) }]));
      await data.update('job', 3, { meta: wrap({ list: [1] }) });
      expect(await data.list('job', { where: { title: { in: wrap(['c']) } } })).toMatchObject([
        { tags: ['x'], due: new Date(1), meta: { list: [1] } },
      ]);
      expect(await data.queryValue(wrap(sql`SELECT title FROM job WHERE id = ${3}`))).toBe('c');
    });
  });

  test('a call takes its arguments as they are when it is made', () =>
    run(async (data) => {
      const row = { id: 0, title: '', tags: ['kept'] };
      const rows = Array.from({ length: 5000 }, (_, at) => ({ id: 10 + at, title: 'many' }));
      const calls: Promise<unknown>[] = [data.createMany('job', rows)];
      for (const id of [3, 4]) calls.push(data.create('job', Object.assign(row, { id })));
      row.tags[0] = rows[4999]!.title = 'late';
      await Promise.all(calls);
      expect((await data.get('job', 3)).tags).toEqual(['kept']);
      expect(await data.count('job', { where: { title: 'many' } })).toBe(5000);
    }));
});

test("a block's own calls read instances too", async () => {
  const db = await open(async (data) => {
    const b = data as Block<typeof schema>;
    const where = new svelte.Filter('b');
    const seen: number[] = [];
    await b.forEach('job', { where }, (_, job) => void seen.push(job.id));
    expect([seen, (await b.cursor('job', { where })).length]).toEqual([[2], 1]);
    const staged = b.build('job', new svelte.Filter('built'));
    expect(staged.values.title).toBe('built');
    await staged.set(new svelte.Job());
    expect(await b.copy(new svelte.Job(), 'job', { id: 4 })).toMatchObject({ id: 4, title: 'new' });
  });
  await db.call.run();
  expect(await db.count('job', { where: { title: 'new' } })).toBe(2);
});

test('a write trigger gets an instance that a procedure gave as a value', async () => {
  const pages = defineSchema({ version: 1, tables: { page: table({ url: t.text() }) } });
  const { db } = await openForTest(
    defineApp({
      schema: pages,
      triggers: { page: { write: (_, draft) => void (draft.url = new URL(draft.url!).host) } },
      procedures: {
        add: (b) => b.create('page', { url: new URL('https://example.com/') as never }),
      },
    }),
  );
  expect((await db.call.add()).url).toBe('example.com');
});

test('live queries, drafts, the bus, prompts, options and exports take the same input', async () => {
  const db = await open();
  const where = new svelte.Filter('a');
  const live = db.live('job', { where });
  const exported = exportJson(db, 'job', { where, columns: reactive(['id' as const]) });
  where.title = 'b';
  expect(await new Promise((resolve) => live.subscribe(resolve))).toMatchObject([{ id: 1 }]);
  expect(JSON.parse(await (await exported).text())).toEqual([{ id: 1 }]);

  const filter = reactive({ table: 'job' as const, id: 1 });
  const heard: unknown[] = [];
  db.bus.subscribe((event) => heard.push(event.changes[0]?.id), filter);
  await db.bus.drain();
  filter.id = 2;

  const draft = await db.draft('job', 1);
  const tags = reactive(['x']);
  draft.set(new Titled());
  draft.set({ tags });
  tags.push('late');
  expect((await failureOf(() => draft.set(new Map() as never))).code).toBe('VALIDATION');
  expect(await draft.save()).toMatchObject({ title: 'no such title', tags: ['x'] });
  expect(heard).toEqual([1]);

  class Handlers {
    readonly #answer = where;
    onPrompt() {
      return this.#answer;
    }
  }
  expect(await db.with(new Handlers()).call.ask()).toEqual({ title: 'b' });
  expect((await failureOf(() => db.with(new Titled() as never))).code).toBe('MISUSE');
});

test('each option of a query is a word that a getter can have for its name', () => {
  expect(QUERY_WORDS).toEqual(expect.arrayContaining(Object.values(queryOptions).flat()));
});
