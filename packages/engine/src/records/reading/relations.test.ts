import { expect, test } from 'vitest';
import { failureOf } from '../../../testing/open-for-test.js';
import { openTables } from '../../../testing/open-tables.js';
import { defineSchema, sql, t, table } from '../../index.js';

const cascade = () => t.ref('node', { onDelete: 'cascade' }).nullable();
const schema = defineSchema({
  version: 1,
  tables: {
    node: table(
      {
        id: t.integer(),
        up: cascade(),
        side: cascade(),
        weak: t.ref('node', { onDelete: 'setNull' }).nullable(),
        firm: t.ref('node').nullable(),
      },
      {
        relations: {
          parent: { one: 'up' },
          children: { many: 'node', by: 'up' },
          tags: { many: 'tag', through: 'tagging' },
        },
      },
    ),
    tag: table({ id: t.text() }, { relations: { nodes: { many: 'node', through: 'tagging' } } }),
    tagging: table(
      { node: t.ref('node', { onDelete: 'cascade' }), tag: t.ref('tag') },
      { key: ['node', 'tag'] },
    ),
  },
});
const chain = (length: number) =>
  Array.from({ length }, (_, id) => ({ id, up: id ? id - 1 : null }));

test('include loads to-one, to-many and many-to-many relations, nested and filtered', async () => {
  const { db } = await openTables(schema);
  await db.createMany('node', [{ id: 1 }, { id: 2, up: 1 }, { id: 3, up: 1 }, { id: 4, up: 1 }]);
  await db.createMany('tag', [{ id: 'a' }, { id: 'b' }]);
  await db.execute(sql`INSERT INTO tagging VALUES (2, 'a'), (2, 'b'), (3, 'a')`);
  const children = {
    where: { id: { lt: 4 } },
    orderBy: { id: 'desc' },
    include: { parent: true, tags: { orderBy: { id: 'desc' } } },
  } as const;
  expect(
    await db.get('node', 1, { include: { parent: true, tags: true, children } }),
  ).toMatchObject({
    parent: null,
    tags: [],
    children: [
      { id: 3, parent: { id: 1 }, tags: [{ id: 'a' }] },
      { id: 2, parent: { id: 1 }, tags: [{ id: 'b' }, { id: 'a' }] },
    ],
  });
  expect(await db.list('tag', { include: { nodes: true } })).toMatchObject([
    { id: 'a', nodes: [{ id: 2 }, { id: 3 }] },
    { id: 'b', nodes: [{ id: 2 }] },
  ]);
});

test('include runs as many statements for 300 records as for 2', async () => {
  let statements = 0;
  const { db } = await openTables(schema, {
    slowQueries: { warning: 0, report: () => statements++ },
  });
  await db.createMany('node', chain(300));
  const statementsFor = async (limit: number) => {
    statements = 0;
    await db.list('node', { limit, include: { parent: true, children: true, tags: true } });
    return statements;
  };
  expect([await statementsFor(2), await statementsFor(300)]).toEqual([5, 5]);
});

test("include sees the transaction's writes, and leaves its records without relations", async () => {
  await (
    await openTables(schema)
  ).inBlock(async (b) => {
    const root = await b.create('node', { id: 1 });
    const child = await b.create('node', { id: 2, up: 1 });
    expect((await b.get('node', 1, { include: { children: true } })).children[0]).toBe(child);
    expect(root).not.toHaveProperty('children');
  });
});

test.each([
  ['a chain of 20,000', chain(20_000)],
  [
    'a cycle',
    [
      { id: 0, up: 2 },
      { id: 1, up: 0 },
      { id: 2, up: 1 },
    ],
  ],
  ['a record that refers to itself', [{ id: 0, up: 0, weak: 0, firm: 0 }]],
  ['a diamond', [{ id: 0 }, { id: 1, up: 0 }, { id: 2, up: 0 }, { id: 3, up: 1, side: 2 }]],
  [
    'records that restrain each other',
    [{ id: 0 }, { id: 1, up: 0, firm: 2 }, { id: 2, up: 0, weak: 1, firm: 1 }],
  ],
])('a cascade deletes %s', async (_, nodes) => {
  const { db, reopen } = await openTables(schema);
  await db.createMany('node', [...nodes, { id: -1, weak: nodes.at(-1)!.id }]);
  await db.delete('node', 0);
  expect(await (await reopen()).db.list('node')).toMatchObject([{ id: -1, weak: null }]);
});

test('a cascade fires one trigger for each record, while all still exist', async () => {
  const seen: [number, number][] = [];
  const { db } = await openTables(schema, {
    triggers: { node: { delete: async (b, { id }) => seen.push([id, await b.count('node')]) } },
  });
  await db.createMany('node', [
    { id: 0, up: 2 },
    { id: 1, up: 0 },
    { id: 2, up: 0, side: 1 },
  ]);
  await db.delete('node', 0);
  expect(seen).toEqual([0, 1, 2].map((id) => [id, 3]));
});

test('a restraint at the end of a cascade takes all of it back', async () => {
  const { db, inBlock } = await openTables(schema);
  await db.createMany('node', [...chain(5), { id: 9, weak: 1, firm: 4 }]);
  const before = await db.list('node');
  const message = await inBlock(async (b) => (await failureOf(b.delete('node', 0))).message);
  expect(message).toContain('node 4 cannot be deleted, as node.firm');
  expect(await db.list('node')).toEqual(before);
});

test('deleteMany deletes and counts all that matched, whatever its cascades do to them', async () => {
  const { db } = await openTables(schema);
  await db.createMany('node', [...chain(3), { id: 5, weak: 0 }, { id: 6, weak: 5 }]);
  expect(await db.deleteMany('node', { where: { weak: { ne: null } } })).toBe(2);
  expect(await db.deleteMany('node', {})).toBe(3);
});
