import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openTables } from '../../../testing/open-tables.js';
import { defineSchema, t, table } from '../../index.js';

const columns = {
  id: t.integer(),
  text: t.text().nullable(),
  name: t.text({ caseInsensitive: true }).nullable(),
  count: t.integer().nullable(),
  big: t.bigint().nullable(),
  real: t.real().nullable(),
  price: t.decimal().nullable(),
  flag: t.boolean().nullable(),
  at: t.datetime().nullable(),
};
const indexes = [['text'], ['name'], ['price', 'big'], ['real']] as const;
const schema = defineSchema({
  version: 1,
  tables: { plain: table(columns), indexed: table(columns, { indexes }) },
});

const same = (value: any) => value;
const utf8 = (text: string) => Buffer.from(text).toString('hex').replace(/../g, ' $&');
const texts = [
  '',
  ...'a A ab aB% a_ a\0b ärger ÄRGER Straße STRASSE ΟΔΟΣ οδος 😀 \uFFFD'.split(' '),
];

/** For each column, its values and a plain JavaScript value that compares as they should. */
const domains: Record<string, { values: unknown[]; rank: (value: any) => any }> = {
  text: { values: texts, rank: utf8 },
  name: {
    values: texts,
    rank: (it) =>
      utf8(
        Array.from(it.toUpperCase() as string)
          .map((c) => c.toLowerCase())
          .join(''),
      ),
  },
  count: { values: [-5, 0, 9, 10, 2 ** 31, 2 ** 53 - 1], rank: same },
  big: { values: [-(2n ** 63n), 0n, 7n, 2n ** 53n, 2n ** 53n + 1n], rank: same },
  real: { values: [-1.5, -0, 0, 0.1, 2, 1e300], rank: same },
  price: {
    values: '-10 -9.9 -1.55 -1.5 -1 -0.05 0 0.0 0.05 1.5 1.50 9 10 100'.split(' '),
    rank: Number,
  },
  flag: { values: [true, false], rank: Number },
  at: { values: [new Date(-1e12), new Date(0), new Date(1)], rank: Number },
};

function holds(rank: (value: any) => any, value: any, operator: string, operand: any): boolean {
  const equals = (other: any) =>
    value === null || other === null ? value === other : rank(value) === rank(other);
  if (operator === 'eq' || operator === 'ne') return equals(operand) === (operator === 'eq');
  if (operator === 'in' || operator === 'notIn')
    return operand.some(equals) === (operator === 'in');
  if (value === null) return false;
  const [it, low, high] = [value, operand].flat().map(rank);
  if (operator === 'prefix') return it.startsWith(low);
  if (operator === 'contains') return it.includes(low);
  const between = it >= low && it <= high;
  return { lt: it < low, lte: it <= low, gt: it > low, gte: it >= low, between }[operator]!;
}

function matches(row: any, where: any): boolean {
  return Object.entries<any>(where).every(([name, test]) => {
    if (name === 'not') return !matches(row, test);
    if (name === 'and') return test.every((part: any) => matches(row, part));
    if (name === 'or') return test.some((part: any) => matches(row, part));
    const operators = test?.constructor === Object ? test : { eq: test };
    return Object.entries(operators).every(([operator, operand]) =>
      holds(domains[name]!.rank, row[name], operator, operand),
    );
  });
}

function sorted(rows: any[], order: [string, string][]) {
  const terms = [...order, ['id', order.at(-1)?.[1]]] as [string, string][];
  return rows.toSorted((a, b) => {
    for (const [name, direction] of terms) {
      const [x, y] = [a[name], b[name]].map((it) =>
        it === null ? null : (domains[name]?.rank ?? same)(it),
      );
      const sign = x === y ? 0 : x === null || (y !== null && x < y) ? -1 : 1;
      if (sign !== 0) return direction === 'desc' ? -sign : sign;
    }
    return 0;
  });
}

const plain = <Value extends object>(value: Value) => ({ ...value });
const nullable = (name: string) => fc.constantFrom(null, ...domains[name]!.values);
const names = Object.keys(domains);

const tests = names.map((name) => {
  const value = fc.constantFrom(...domains[name]!.values);
  const list = fc.array(nullable(name), { maxLength: 12 });
  const operands = {
    ...{ eq: nullable(name), ne: nullable(name), in: list, notIn: list },
    ...{ lt: value, lte: value, gt: value, gte: value, between: fc.tuple(value, value) },
    ...(domains[name]!.values === texts && { prefix: value, contains: value }),
  };
  const operator = fc.oneof(
    ...Object.entries(operands).map(([key, it]) =>
      fc.record({ [key]: it as fc.Arbitrary<unknown> }).map(plain),
    ),
  );
  const two = fc.tuple(operator, operator).map(([a, b]) => ({ ...a, ...b }));
  return fc.record({ [name]: fc.oneof(nullable(name), operator, operator, two) });
});
const { where } = fc.letrec<{ where: object }>((tie) => ({
  where: fc.oneof(
    { maxDepth: 3 },
    { arbitrary: fc.oneof(...tests), weight: 4 },
    fc.record({ not: tie('where') }),
    fc.record({ and: fc.array(tie('where'), { maxLength: 2 }) }),
    fc.record({ or: fc.array(tie('where'), { maxLength: 3 }) }),
    fc.tuple(tie('where'), tie('where')).map(([a, b]) => ({ ...a, ...b })),
  ),
}));
const order = fc.uniqueArray(fc.tuple(fc.constantFrom(...names), fc.constantFrom('asc', 'desc')), {
  maxLength: 3,
  selector: ([name]) => name,
});
const rows = fc
  .sample(fc.record(Object.fromEntries(names.map((name) => [name, nullable(name)]))), {
    seed: 1,
    numRuns: 60,
  })
  .map((row, id) => ({ id, ...row }));

test.each(['plain', 'indexed'] as const)(
  'filters, order and paging on a table that is %s agree with plain JavaScript',
  async (name) => {
    const { db, inBlock } = await openTables(schema);
    await db.createMany(name, rows);
    const property = fc.asyncProperty(
      where,
      order,
      fc.nat(70),
      fc.nat(5),
      (where, order, limit, offset) =>
        inBlock(async (b) => {
          const filter = { where, orderBy: order.map(([column, way]) => ({ [column]: way })) };
          const query = { ...filter, limit, offset };
          const all = sorted(
            rows.filter((row) => matches(row, where)),
            order,
          );
          const page = all.slice(offset, offset + limit).map(({ id }) => id);

          const visited: number[] = [];
          await b.forEach(name, query, (_, row) => visited.push(row.id));
          expect(visited).toEqual(page);
          expect((await b.list(name, query)).map(({ id }) => id)).toEqual(page);
          expect(await b.count(name, query)).toBe(page.length);
          expect(await b.exists(name, query)).toBe(page.length > 0);
          expect(await b.findFirst(name, filter)).toEqual(all[0]);
          expect(await b.findLast(name, filter)).toEqual(all.at(-1));
        }),
    );
    await fc.assert(property, { seed: 7, numRuns: 500 });
  },
);

test('contains finds an element of an array as its type compares', async () => {
  const box = table({
    tags: t.array(t.text({ caseInsensitive: true })),
    prices: t.array(t.decimal()),
    bigs: t.array(t.bigint()),
  });
  const { db } = await openTables(defineSchema({ version: 1, tables: { box } }));
  await db.create('box', { tags: ['Öl', 'gas'], prices: ['1.50'], bigs: [2n ** 53n + 1n, 3n] });
  const has = (name: string, contains: unknown) =>
    db.exists('box', { where: { [name]: { contains } } });
  expect([await has('tags', 'öL'), await has('tags', 'ga')]).toEqual([true, false]);
  expect([await has('prices', '1.5'), await has('prices', '15')]).toEqual([true, false]);
  expect([await has('bigs', 2n ** 53n + 1n), await has('bigs', 2n ** 53n)]).toEqual([true, false]);
  expect(await has('bigs', 3n)).toBe(true);
});

test('a list of 100,000 values and 5,000 alternatives meet no limit of SQLite', async () => {
  const { db } = await openTables(schema);
  await db.createMany('plain', rows);
  const ids = Array.from({ length: 100_000 }, (_, at) => at + 10);
  expect(await db.count('plain', { where: { id: { in: ids } } })).toBe(50);
  expect(await db.count('plain', { where: { or: ids.slice(0, 5000).map((id) => ({ id })) } })).toBe(
    50,
  );
});
