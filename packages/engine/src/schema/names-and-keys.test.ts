import { expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { defineSchema, sql, t, table } from '../index.js';

const names = [
  ...'order then constructor toString toJSON hasOwnProperty value key rowid docid words'.split(' '),
  ...[
    'length',
    'new',
    'temp',
    'a`b',
    'a"b',
    "a'b",
    'a.b c',
    '?',
    'größe',
    '1',
    '); DROP TABLE x; --',
  ],
];

test.each(names)('a table and its column can be called %s', async (name) => {
  const schema = defineSchema({
    version: 1,
    tables: {
      [name]: table(
        {
          [name]: t.text({ caseInsensitive: true }).nullable(),
          tags: t.array(t.text()).default(['x']),
        },
        { unique: [[name]], search: [name], relations: { children: { many: 'child' } } },
      ),
      child: table({ [name]: t.ref(name, { onDelete: 'cascade' }) }),
    },
  });
  const { db, inBlock, reopen } = (await openTables(schema)) as any;
  const quoted = sql.raw(`"${name.replaceAll('"', '""')}"`);

  const { id, [name]: empty } = await db.create(name, {});
  expect(empty).toBe(null);
  await db.create('child', { [name]: id });
  await db.update(name, id, { [name]: 'one' });
  await db.execute(sql`INSERT INTO ${quoted} (${quoted}) VALUES (${'two'})`);
  expect(await failureOf(db.create(name, { [name]: 'ONE' }))).toMatchObject({ field: name });
  expect(await failureOf(db.execute(sql`UPDATE ${quoted} SET ${quoted} = 'x'`))).toMatchObject({
    code: 'UNIQUE',
    field: name,
  });

  const query = {
    where: { [name]: { in: [...'abcdefghij'.split(''), 'One'] }, tags: { contains: 'x' } },
    search: 'one',
    orderBy: { [name]: 'desc' },
  };
  expect(await inBlock(async (b: any) => (await (await b.cursor(name, query)).next()).id)).toBe(id);
  const again = (await reopen()).db;
  const [found] = await again.list(name, { ...query, include: { children: true } });
  expect([found[name], found.children[0][name]]).toEqual(['one', id]);
  await again.delete(name, id);
  expect(await again.count('child')).toBe(0);
});

const keyed = defineSchema({
  version: 1,
  tables: {
    numbered: table({ id: t.integer(), note: t.text().nullable() }),
    coded: table({ code: t.text() }, { key: 'code', relations: { slots: { many: 'slot' } } }),
    slot: table(
      { code: t.ref('coded'), day: t.date(), hour: t.integer(), note: t.text().nullable() },
      { key: ['code', 'day', 'hour'], search: ['note'] },
    ),
    plain: table({}),
  },
});

test('integer keys span all safe integers, and sort as numbers', async () => {
  const { db, reopen } = await openTables(keyed);
  const ids = [1 - 2 ** 53, -1, 0, 9, 10, 2 ** 53 - 1];
  await db.createMany(
    'numbered',
    ids.toReversed().map((id) => ({ id })),
  );
  expect(await db.updateMany('numbered', {}, { note: 'x' })).toBe(ids.length);
  expect(await (await reopen()).db.list('numbered')).toEqual(ids.map((id) => ({ id, note: 'x' })));
});

test.each(['', '1', 'a\0b', '["x",1]', '\uFEFF😀'])('the text %j serves in keys', async (code) => {
  const { db, reopen } = await openTables(keyed);
  const id = { code, day: '2026-01-01', hour: 8 };
  await db.create('coded', { code });
  await db.create('slot', id);
  expect(await db.updateMany('slot', {}, { note: 'early' })).toBe(1);

  const again = (await reopen()).db;
  const slot = { ...id, note: 'early' };
  expect(await again.get('slot', id)).toEqual(slot);
  expect(await again.list('slot', { search: 'early' })).toEqual([slot]);
  expect(await again.get('coded', code, { include: { slots: true } })).toEqual({
    code,
    slots: [slot],
  });
  await again.delete('slot', id);
  expect(await again.deleteMany('coded', {})).toBe(1);
});

test('a key cannot be repeated, changed or given in part', async () => {
  const { db } = await openTables(keyed);
  const id = { code: 'a', day: '2026-01-01', hour: 8 };
  await db.create('coded', { code: 'a' });
  await db.create('slot', id);
  const failures = [
    await failureOf(db.create('slot', id)),
    await failureOf(db.update('slot', id, { hour: 9 })),
    await failureOf(db.get('slot', { code: 'a' } as never)),
    await failureOf(db.get('slot', { ...id, hour: 9 })),
  ];
  expect(failures).toMatchObject([
    { code: 'UNIQUE', fields: ['code', 'day', 'hour'] },
    { code: 'VALIDATION', field: 'hour' },
    { code: 'VALIDATION', field: 'day' },
    { code: 'NOT_FOUND', id: { ...id, hour: 9 } },
  ]);
});

test('generated ids are UUIDs in the order of creation', async () => {
  const { db } = await openTables(keyed);
  const created = await Promise.all(Array.from({ length: 50 }, () => db.create('plain', {})));
  expect(created[0]!.id).toMatch(/^[\da-f]{8}-[\da-f]{4}-7/);
  expect(await db.list('plain')).toEqual(created);
});

test('generateId makes the ids of create and of SQL text', async () => {
  let made = 0;
  const { db } = await openTables(keyed, { generateId: (name) => `${name}-${++made}` });
  await db.create('plain', {});
  await db.execute(sql`INSERT INTO plain DEFAULT VALUES`);
  await db.create('plain', { id: 'own' });
  expect((await db.list('plain')).map(({ id }) => id)).toEqual(['own', 'plain-1', 'plain-2']);
});

test('a table takes 400 columns, also for SQL text, and no more', async () => {
  const wide = (count: number) => {
    const columns = Array.from({ length: count - 1 }, (_, at) => [
      `c${at}`,
      t.integer().default(at),
    ]);
    return defineSchema({ version: 1, tables: { wide: table(Object.fromEntries(columns)) } });
  };
  const { db } = await openTables(wide(400));
  await db.create('wide', {});
  await db.execute(sql`UPDATE wide SET c398 = c398 + 1`);
  expect(await db.queryValue(sql`SELECT c398 FROM wide`)).toBe(399);
  expect(await failureOf(() => wide(401))).toMatchObject({ code: 'LIMIT_EXCEEDED', limit: 400 });
});
