import { expect, test } from 'vitest';
import { app, JOBS, schema } from '../../testing/boundary-app.js';
import { openForTest } from '../../testing/open-for-test.js';
import { type Block, defineApp } from '../index.js';

class Job {
  id = 7;
  get title() {
    return `Job ${this.id}`;
  }
  get label() {
    return `#${this.id}`;
  }
}

type B = Block<typeof schema>;
const stored = [{ id: 7, title: 'Job 7' }];

async function run(body: (b: B, argument: any) => unknown, argument: unknown = new Job()) {
  const { db } = await openForTest(defineApp({ schema, procedures: { body } }));
  const result = await db.with({ onPrompt: () => new Job() }).call.body(argument);
  return { db, result: result as any };
}

test.each<[string, (b: B, job: Job) => unknown]>([
  ['an argument', (b, job) => b.create('job', job)],
  [
    'a spread argument',
    (b, job) => b.create('job', { ...(job as { id: number }), title: 'Job 7' }),
  ],
  ['a staged argument', (b, job) => b.build('job', job).validate()],
  ['an answer', async (b) => b.create('job', await b.prompt<Job>('Which?'))],
  [
    'an output',
    (b) => b.run((inner, job) => inner.create('job', job.value), b.output(b.variable(new Job()))),
  ],
])('a getter that is no column does not keep %s from being stored', async (_, body) => {
  const { db } = await run(body);
  expect(await db.list('job')).toMatchObject(stored);
});

test('a result can be stored, and its getters can be read', async () => {
  const { db, result } = await run(() => new Job());
  await db.create('job', result);
  expect([await db.list('job'), result.label]).toMatchObject([stored, '#7']);
});

test('a getter can be read after the way there and back', async () => {
  const { db } = await openForTest(app);
  const [job] = (await db.call.echo([new Job()])) as Job[];
  expect([job!.label, Object.keys(job!)]).toEqual(['#7', ['id']]);
});

test("a getter is not stored in an argument's JSON", async () => {
  const { result } = await run((b, meta) => b.create('job', { id: 1, title: '', meta }));
  expect(result.meta).toEqual({ id: 7 });
});

test('a getter still narrows a query that is an argument', async () => {
  class Query {
    limit = 5;
    get where() {
      return { title: 'a' };
    }
  }
  const { result } = await run(async (b, query) => {
    await b.createMany('job', JOBS);
    const titles = (await b.list('job', query)).map(({ title }) => title);
    await b.forEach('job', query, (_, job) => void titles.push(job.title));
    return titles;
  }, new Query());
  expect(result).toEqual(['a', 'a']);
});
