import { describe, expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { storedAs, version } from '../../testing/versions.js';
import { type Migration, sql, t, table } from '../index.js';

/** A table with an integer key and nullable text columns of these names. */
const texts = (...names: string[]) =>
  table(
    { id: t.integer(), ...Object.fromEntries(names.map((name) => [name, t.text().nullable()])) },
    { key: 'id' },
  );
const withPair = () => storedAs({ pair: texts('x', 'y') }, { pair: [{ id: 1, x: 'X', y: 'Y' }] });

describe('renames', () => {
  test('give the same rows whether versions are skipped or not', async () => {
    const two = (m: Migration) => {
      m.renameTable('pair', 'couple');
      m.renameColumn('couple', 'x', 'left');
      m.addColumn('couple', 'both');
      m.execute(sql`UPDATE couple SET both = "left" || y`);
    };
    const three = (m: Migration) => {
      m.renameTable('couple', 'Duo');
      m.renameColumn('Duo', 'left', 'first');
      m.convert('Duo', 'y', (_, row) => row.both);
      m.dropColumn('Duo', 'both');
    };
    const four = (m: Migration) => (m.renameTable('Duo', 'duo'), m.renameColumn('duo', 'y', 'Y'));
    const apps = [
      version(2, { couple: texts('left', 'y', 'both') }, { 2: two }),
      version(3, { Duo: texts('first', 'y') }, { 2: two, 3: three }),
    ];
    const tables = { duo: texts('first', 'Y', 'x'), pair: texts('x') };
    for (const between of [[], [apps[0]!], [apps[1]!], apps]) {
      const { reopen } = await withPair();
      for (const app of between) await (await reopen(app)).engine.close();
      const { db } = await reopen(version(4, tables, { 2: two, 3: three, 4: four }));
      expect(await db.list('duo')).toEqual([{ id: 1, first: 'X', Y: 'XY', x: null }]);
      expect(await db.list('pair')).toEqual([]);
    }
  });

  test('swap columns and tables by way of a third name', async () => {
    const tables = { one: texts('x', 'y'), two: texts('x', 'y') };
    const first = await storedAs(tables, { one: [{ id: 1, x: 'X', y: 'Y' }], two: [{ id: 2 }] });
    const swap = (m: Migration) => {
      for (const [from, to] of ['xz', 'yx', 'zy']) m.renameColumn('one', from!, to!);
      m.renameTable('one', 'spare');
      m.renameTable('two', 'one');
      m.renameTable('spare', 'two');
    };
    const { db } = await first.reopen(version(2, tables, { 2: swap }));
    expect(await db.list('two')).toEqual([{ id: 1, x: 'Y', y: 'X' }]);
    expect(await db.list('one')).toEqual([{ id: 2, x: null, y: null }]);
  });

  test('keep references and search working', async () => {
    const first = await storedAs(
      {
        site: table({ name: t.text() }, { key: 'name', search: ['name'] }),
        job: table({ at: t.ref('site') }),
      },
      { site: [{ name: 'North mill' }], job: [{ at: 'North mill' }] },
    );
    const tables = {
      plant: table({ title: t.text() }, { key: 'title', search: ['title'] }),
      job: table({ at: t.ref('plant', { onDelete: 'cascade' }) }),
    };
    const step = (m: Migration) => {
      m.renameTable('site', 'plant');
      m.renameColumn('plant', 'name', 'title');
    };
    const { db } = await first.reopen(version(2, tables, { 2: step }));
    expect(await db.deleteMany('plant', { search: 'mill' })).toBe(1);
    expect(await db.count('job')).toBe(0);
  });

  test.each<[string, object, (m: Migration) => unknown, string]>([
    [
      'pair.ex',
      { pair: texts('z', 'y') },
      (m) => m.renameColumn('pair', 'ex', 'z'),
      'pair.x was removed',
    ],
    [
      'pear.x',
      { pair: texts('z', 'y') },
      (m) => m.renameColumn('pear', 'x', 'z'),
      'pair.x was removed',
    ],
    [
      'pair.z',
      { pair: texts('z', 'y') },
      (m) => m.renameColumn('pair', 'z', 'x'),
      'pair.x was removed',
    ],
    [
      'pear',
      { duo: texts('x', 'y') },
      (m) => m.renameTable('pear', 'duo'),
      'table pair was removed',
    ],
    ['pair.ex', { pair: texts('y') }, (m) => m.dropColumn('pair', 'ex'), 'pair.x was removed'],
    ['pear', { duo: texts() }, (m) => m.dropTable('pear'), 'table pair was removed'],
    [
      'pair.ex',
      { pair: texts('x', 'y') },
      (m) => (m.renameColumn('pair', 'ex', 'z'), m.convert('pair', 'z')),
      'has no column "z"',
    ],
  ])(
    'and drops that find no %s are named with what went wrong (%#)',
    async (name, tables, step, problem) => {
      const next = version(2, tables as never, { 2: step });
      const { message } = await failureOf((await withPair()).reopen(next));
      expect(message).toContain(problem);
      expect(message).toContain(`A rename or drop found no ${name}.`);
    },
  );

  test('never overwrite the rows that a step has put in a new table', async () => {
    const step = (m: Migration) => {
      m.execute(sql`INSERT INTO duo (id) VALUES (7)`);
      m.renameTable('pair', 'duo');
    };
    const next = version(2, { duo: texts('x', 'y') }, { 2: step });
    const { message } = await failureOf((await withPair()).reopen(next));
    expect(message).toContain('The table duo has data of its own');
  });

  test('of a table leave behind the defaults of the one that takes its name', async () => {
    const withState = (state: string) =>
      table(
        { ...texts('x', 'y').spec.columns, state: t.text().default(state) },
        { key: 'id' as never },
      );
    const tables = { archive: withState('closed'), pair: withState('open') };
    const next = version(2, tables, { 2: (m) => m.renameTable('pair', 'archive') });
    const { db } = await (await withPair()).reopen(next);
    expect(await db.list('archive')).toMatchObject([{ x: 'X', state: 'closed' }]);
  });
});

test('a column that a skipped version added and renamed gets its own default', async () => {
  const columns = { ...texts('x', 'y').spec.columns, a: t.text().default('A') };
  const pair = table({ ...columns, b: t.text().default('B'), c: t.text() }, { key: 'id' as never });
  const steps = {
    2: (m: Migration) => m.execute(sql`UPDATE pair SET c = x`),
    3: (m: Migration) => (m.renameColumn('pair', 'a', 'b'), m.renameTable('pair', 'duo')),
  };
  const { db } = await (await withPair()).reopen(version(3, { pair, duo: pair }, steps));
  expect(await db.list('duo')).toMatchObject([{ a: 'A', b: 'B', c: 'X' }]);
});

describe('a change of type', () => {
  test('converts each value, past the first thousand rows', async () => {
    const rows = Array.from({ length: 2500 }, (_, id) => ({ id, cents: id, tags: 'a,b', on: 1 }));
    const before = { id: t.integer(), cents: t.integer(), tags: t.text(), on: t.integer() };
    const first = await storedAs({ part: table(before, { key: 'id' }) }, { part: rows });
    const after = { id: t.text(), price: t.decimal(), tags: t.array(t.text()), on: t.boolean() };
    const step = (m: Migration) => {
      m.renameColumn('part', 'cents', 'price');
      m.convert('part', 'price', (cents) => (Number(cents) / 100).toFixed(2));
      m.convert('part', 'tags', (tags) => String(tags).split(','));
      m.convert('part', 'on');
      m.convert('part', 'id');
    };
    const next = version(2, { part: table(after, { key: 'id' }) }, { 2: step });
    const { db } = await first.reopen(next);
    expect(await db.count('part')).toBe(2500);
    expect(await db.get('part', '2499')).toEqual({
      id: '2499',
      price: '24.99',
      tags: ['a', 'b'],
      on: true,
    });
  });

  test('is not asked for a column that was dropped and made anew', async () => {
    const pair = table({ id: t.integer(), x: t.integer().default(5) }, { key: 'id' });
    const step = (m: Migration) => ['x', 'y', 'never'].map((name) => m.dropColumn('pair', name));
    const { db } = await (await withPair()).reopen(version(2, { pair }, { 2: step }));
    expect(await db.list('pair')).toEqual([{ id: 1, x: 5 }]);
  });
});

describe('SQL text in a step', () => {
  test('fills a new table and a mandatory column, in any order', async () => {
    const tables = {
      owner: table({ name: t.text(), active: t.boolean().default(true) }),
      pair: table({ id: t.integer(), ownerId: t.ref('owner') }, { key: 'id' }),
    };
    const step = async (m: Migration) => {
      expect(m.query(sql`SELECT x, ownerId FROM pair`)).toEqual([{ x: 'X', ownerId: null }]);
      await Promise.resolve();
      expect(m.execute(sql`INSERT INTO owner (name) SELECT x FROM pair`)).toBe(1);
      m.execute(sql`UPDATE pair SET ownerId = (SELECT id FROM owner WHERE name = x)`);
      m.dropColumn('pair', 'x');
      m.dropColumn('pair', 'y');
    };
    const { db } = await (await withPair()).reopen(version(2, tables, { 2: step }));
    const { ownerId } = await db.get('pair', 1);
    expect(await db.get('owner', ownerId)).toMatchObject({ name: 'X', active: true });
  });

  test('can make a table that a later step renames', async () => {
    const steps = {
      2: (m: Migration) => {
        m.execute(sql`CREATE TABLE IF NOT EXISTS log (id INTEGER PRIMARY KEY, x)`);
        m.execute(sql`INSERT INTO log VALUES (0, 'zero'), (1, 'one')`);
      },
      3: (m: Migration) => (m.renameTable('log', 'diary'), m.dropTable('pair')),
    };
    const { db } = await (await withPair()).reopen(version(3, { diary: texts('x', 'y') }, steps));
    expect(await db.list('diary')).toMatchObject([{ x: 'zero' }, { x: 'one' }]);
  });

  test.each(['', 'WITHOUT ROWID'])('can replace a table by its own %s', async (kind) => {
    const step = (m: Migration) => {
      m.execute(sql`CREATE TABLE fresh (id INTEGER PRIMARY KEY, x) ${sql.raw(kind)}`);
      m.execute(sql`INSERT INTO fresh SELECT -id, x || y FROM pair`);
      m.execute(sql`DROP TABLE pair`);
      m.execute(sql`ALTER TABLE fresh RENAME TO pair`);
      m.convert('pair', 'x', (x) => `${x as string}!`);
    };
    const next = version(2, { pair: texts('x', 'z') }, { 2: step });
    const { db } = await (await withPair()).reopen(next);
    expect(await db.list('pair')).toEqual([{ id: -1, x: 'XY!', z: null }]);
  });

  test('leaves none of its own tables, views and triggers behind', async () => {
    const step = (m: Migration) => {
      m.execute(sql`CREATE TABLE scratch (n)`);
      m.execute(sql`CREATE VIEW peek AS SELECT * FROM pair`);
      m.execute(sql`CREATE TRIGGER spy AFTER UPDATE ON pair BEGIN DELETE FROM scratch; END`);
      m.renameColumn('pair', 'y', 'z');
      m.execute(sql`INSERT INTO scratch SELECT z FROM peek`);
    };
    const next = version(2, { pair: texts('x', 'z') }, { 2: step });
    const { db } = await (await withPair()).reopen(next);
    expect(await db.query(sql`SELECT name FROM sqlite_schema`)).toEqual([{ name: 'pair' }]);
  });
});

test('a handle that outlives its step cannot touch the database', async () => {
  let kept!: Migration;
  const next = version(2, { pair: texts('x', 'y') }, { 2: (m) => void (kept = m) });
  const { db } = await (await withPair()).reopen(next);
  expect((await failureOf(() => kept.execute(sql`DELETE FROM pair`))).code).toBe('BLOCK_ENDED');
  expect((await failureOf(() => kept.dropTable('pair'))).code).toBe('BLOCK_ENDED');
  expect(await db.count('pair')).toBe(1);
});

describe('a column of numbers that keeps its kind', () => {
  const reading = (name = 'r') =>
    table({ id: t.text(), n: t.integer(), [name]: t.real() }, { key: 'id' });
  const rows = [
    { id: 'a', n: 7, r: 12.5 },
    { id: 'b', n: -7, r: -0 },
    { id: 'c', n: 0, r: -0 },
  ];
  async function after(step: (m: Migration) => unknown, name = 'r') {
    const { reopen } = await storedAs({ m: reading() }, { m: rows });
    return (await reopen(version(2, { m: reading(name) }, { 2: step }))).db.list('m');
  }

  test('compares with text as on an ordinary table', async () => {
    expect(await after((m) => m.execute(sql`DELETE FROM m WHERE r < ${'0'}`))).toEqual(rows);
    expect(await after((m) => m.execute(sql`DELETE FROM m WHERE n < ${'0'}`))).toEqual([
      rows[0],
      rows[2],
    ]);
  });

  test('calculates as on an ordinary table, also under a new name', async () => {
    const step = (m: Migration) => {
      m.renameColumn('m', 'r', 's');
      m.execute(sql`UPDATE m SET s = 5`);
      m.execute(sql`UPDATE m SET s = s / 2`);
    };
    expect((await after(step, 's')).map(({ s }) => s)).toEqual([2.5, 2.5, 2.5]);
  });

  test('keeps -0 through other changes, until it is overwritten', async () => {
    const step = (m: Migration) => {
      m.execute(sql`DELETE FROM m WHERE id = 'a'`);
      m.renameColumn('m', 'r', 's');
      m.execute(sql`UPDATE m SET id = upper(id)`);
      m.execute(sql`UPDATE m SET s = 0 WHERE id = 'C'`);
    };
    expect((await after(step, 's')).map(({ s }) => s)).toEqual([-0, 0]);
  });

  test('does not give the -0 of a deleted row to a new one', async () => {
    const step = (m: Migration) => {
      m.execute(sql`DELETE FROM m WHERE id > 'a'`);
      m.execute(sql`INSERT INTO m VALUES ('d', 0, 0)`);
    };
    expect((await after(step)).map(({ r }) => r)).toEqual([12.5, 0]);
  });

  test('holds exactly what convert returns', async () => {
    const step = (m: Migration) => {
      m.convert('m', 'r', (r) => (Object.is(r, -0) ? 1 : -0));
      m.convert('m', 'n', (n) => `00${Math.abs(n as number)}`);
      m.convert('m', 'n', (n) => (n as string).length);
    };
    expect((await after(step)).map(({ n, r }) => [n, r])).toEqual([
      [3, -0],
      [3, 1],
      [3, 1],
    ]);
  });
});
