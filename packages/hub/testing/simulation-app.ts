import { type Block, defineSchema, t, table } from '../../engine/src/index.js';
import type { HubChange, Policies } from '../src/index.js';

/**
 * The schema is small, so that five devices collide often, and it allows every kind of collision.
 */
export const schema = defineSchema({
  version: 1,
  tables: {
    job: table(
      { title: t.text(), note: t.text().nullable(), photo: t.file().nullable() },
      { relations: { tags: { many: 'tag', through: 'jobTag' } } },
    ),
    task: table(
      { jobId: t.ref('job', { onDelete: 'cascade' }), line: t.integer(), hours: t.real() },
      { unique: [['jobId', 'line']] },
    ),
    visit: table({ jobId: t.ref('job', { onDelete: 'setNull' }).nullable(), fee: t.bigint() }),
    invoice: table({ jobId: t.ref('job') }),
    tag: table({ name: t.text({ caseInsensitive: true }).nullable() }, { unique: [['name']] }),
    jobTag: table({
      jobId: t.ref('job', { onDelete: 'cascade' }),
      tagId: t.ref('tag', { onDelete: 'cascade' }),
    }),
    span: table({ day: t.integer(), low: t.integer(), high: t.integer() }, { key: ['day'] }).check(
      ['low', 'high'],
      ({ low, high }) => low <= high,
    ),
    asset: table({ name: t.text(), parentId: t.ref('asset', { onDelete: 'setNull' }).nullable() }),
    pump: table({ flow: t.integer() }, { extends: 'asset' }),
  },
});

export const policies: Policies<typeof schema> = {
  visit: 'mine',
  asset: ({ field }) => (field === 'name' ? 'theirs' : undefined),
};

export const authorize = (change: HubChange<typeof schema>) =>
  !(change.table === 'job' && change.new?.title === 'secret');

export const TABLES = [
  'job',
  'task',
  'visit',
  'invoice',
  'tag',
  'jobTag',
  'span',
  'asset',
] as const;

export class SeededRandom {
  constructor(private state: number) {}

  /** A whole number from 0 to below `sides`. */
  below(sides: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * sides);
  }

  oneIn(times: number): boolean {
    return this.below(times) === 0;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)]!;
  }
}

type Name = (typeof TABLES)[number] | 'pump';

/** Makes a few random changes. Those that the device's own data refuses are left out. */
export async function workAtRandom(b: Block<typeof schema>, seed: number): Promise<void> {
  const random = new SeededRandom(seed);
  const any = async (from: Name): Promise<any> => {
    const all = await b.list(from);
    if (all.length === 0) throw new Error(`There is no ${from}.`);
    return random.pick(all);
  };
  const id = async (from: Name): Promise<string> => (await any(from)).id;
  const word = () => random.pick(['a', 'A', 'b', 'c', 'd', 'e', 'f']);
  const small = () => random.below(4);
  const changes = [
    () => b.create('job', { title: word() }),
    () => b.create('job', { title: word() }),
    async () => b.update('job', await id('job'), { title: random.oneIn(6) ? 'secret' : word() }),
    async () => b.update('job', await id('job'), { note: word() }),
    async () => b.update('job', await id('job'), { photo: new File([`${seed}`], `${seed}`) }),
    async () => b.update('job', await id('job'), { photo: (await any('job')).photo }),
    async () => b.delete('job', await id('job')),
    async () => b.create('task', { jobId: await id('job'), line: small(), hours: -0 }),
    async () => b.update('task', await id('task'), { jobId: await id('job') }),
    async () => b.update('task', await id('task'), { line: small(), hours: small() / 2 }),
    async () => b.create('visit', { jobId: await id('job'), fee: 2n ** 53n + 1n }),
    async () => b.update('visit', await id('visit'), { fee: BigInt(small()) }),
    async () => b.update('visit', await id('visit'), { jobId: await id('job') }),
    async () => b.create('invoice', { jobId: await id('job') }),
    async () => b.delete('invoice', await id('invoice')),
    () => b.create('tag', { name: word() }),
    async () => b.delete('tag', await id('tag')),
    async () => {
      const [one, other] = [{ ...(await any('tag')) }, { ...(await any('tag')) }];
      await b.update('tag', one.id, { name: null });
      await b.update('tag', other.id, { name: one.name });
      await b.update('tag', one.id, { name: other.name });
    },
    ...Array(4).fill(async () => {
      const [job, tag] = [await b.findFirst('job'), await b.findFirst('tag')];
      const where = { jobId: job?.id ?? '', tagId: tag?.id ?? '' };
      if ((await b.deleteMany('jobTag', { where })) === 0) await b.create('jobTag', where);
    }),
    () => b.create('span', { day: small(), low: 0, high: 3 }),
    async () =>
      b.update('span', (await any('span')).day, { [random.pick(['low', 'high'])]: small() }),
    async () => b.delete('span', (await any('span')).day),
    () => b.create('asset', { id: word(), name: word() }),
    () => b.create('pump', { id: word(), name: word(), flow: 0 }),
    async () => b.update('asset', await id('asset'), { name: word(), parentId: await id('asset') }),
    async () => b.update('pump', await id('pump'), { flow: small() }),
    async () => b.delete('asset', await id('asset')),
  ];
  for (let left = 1 + random.below(3); left > 0; left--)
    await b.attempt(async () => random.pick(changes)());
}
