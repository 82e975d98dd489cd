// Calls that link, unlink and cascade.
import { expect, test } from 'vitest';
import {
  type Block,
  type Database,
  defineApp,
  defineSchema,
  t,
  table,
} from '../../../engine/src/index.js';
import { openHub } from '../../testing/open-hub.js';
import { openDevice } from '../../testing/synced-device.js';
import { freshDatabase } from '../../testing/test-database.js';

const schema = defineSchema({
  version: 1,
  tables: {
    job: table(
      {},
      { relations: { tags: { many: 'tag', through: 'tagging' }, lines: { many: 'line' } } },
    ),
    tag: table({ uses: t.integer().default(0) }),
    tagging: table({ jobId: t.ref('job', { onDelete: 'cascade' }), tagId: t.ref('tag') }),
    line: table({ jobId: t.ref('job', { onDelete: 'cascade' }), text: t.text().default('') }),
  },
});

async function count(b: Block<typeof schema>) {
  await b.update('tag', 'g', { uses: (await b.get('tag', 'g')).uses + 1 });
}
const counting = defineApp({
  schema,
  triggers: { tagging: { create: count }, line: { write: count }, job: { delete: count } },
});
type Db = Database<typeof counting>;

let database: ReturnType<typeof freshDatabase> | undefined;

/** There are the jobs `j` and `k`, the tag `g`, and the line `l` of `k`. */
async function twoDevices(app = counting) {
  const { hub, scope } = await openHub({ schema }, await (database ??= freshDatabase()));
  await hub.transaction({ user: 'office', scope }, async (tx) => {
    for (const id of ['j', 'k']) await tx.create('job', { id });
    await tx.create('tag', { id: 'g' });
    await tx.create('line', { id: 'l', jobId: 'k' });
  });
  const open = (user: string) =>
    openDevice(hub, { user, scope }, app, { isolation: 'serializable' });
  const [ann, bob] = [await open('ann'), await open('bob')];
  const syncAll = async () => {
    for (const { sync } of [ann, bob, ann]) await sync.now();
  };
  await syncAll();
  return { ann, bob, syncAll, uses: async () => (await ann.db.get('tag', 'g')).uses };
}

const linking = (relation: 'tags' | 'lines', id: string) => async (db: Db) => {
  const draft = await db.draft('job', 'j');
  draft.link(relation, id);
  await draft.save();
};
const deleteByDraft = async (db: Db) => (await db.draft('job', 'k')).delete();

test.each([
  ['a draft', linking('tags', 'g'), 1],
  ['create', (db: Db) => db.create('tagging', { jobId: 'j', tagId: 'g' }), 2],
])(
  'a trigger counts exactly the pairs that stand, when two devices link by %s',
  async (_, link, pairs) => {
    const { ann, bob, syncAll, uses } = await twoDevices();
    for (const { db } of [ann, bob]) await link(db);
    await syncAll();
    expect([await ann.db.count('tagging'), await uses(), await bob.held()]).toEqual([
      pairs,
      pairs,
      [],
    ]);
  },
);

test.each([
  ['a call', counting],
  ['plain writes', defineApp({ schema })],
])('a pair whose row is replaced by %s stays linked', async (_, app) => {
  const { ann, bob, syncAll } = await twoDevices(app);
  await ann.db.create('tagging', { id: 'old', jobId: 'j', tagId: 'g' });
  await syncAll();
  await bob.db.transaction(async (tx) => {
    await tx.delete('tagging', 'old');
    await tx.create('tagging', { id: 'new', jobId: 'j', tagId: 'g' });
  });
  await syncAll();
  expect(await ann.db.list('tagging')).toMatchObject([{ id: 'new' }]);
});

test.each([
  ['a pair', linking('tags', 'g')],
  ['a reference', linking('lines', 'l')],
  ['a cascade', deleteByDraft],
])('a draft with %s does not collide with its own first run', async (_, save) => {
  const { ann, bob, syncAll, uses } = await twoDevices();
  await ann.db.update('tag', 'g', { uses: 5 });
  await save(bob.db);
  await syncAll();
  expect([await uses(), await bob.held()]).toEqual([6, []]);
});

test.each([
  ['added', (db: Db) => db.create('line', { jobId: 'k', text: 'By Ann' })],
  ['changed', (db: Db) => db.update('line', 'l', { text: 'By Ann' })],
])(
  "a draft's delete that runs again collides with a line that another has %s",
  async (_, change) => {
    const { ann, bob, syncAll } = await twoDevices();
    await change(ann.db);
    await deleteByDraft(bob.db);
    await syncAll();
    expect(await bob.db.count('line', { where: { text: 'By Ann' } })).toBe(1);
    const [held] = await bob.held();
    expect(held!.collisions).toMatchObject([{ kind: 'referred', table: 'line' }]);
    await bob.sync.resolve(held!.id, 'mine');
    await syncAll();
    expect([await ann.db.count('line'), await bob.held()]).toEqual([0, []]);
  },
);
