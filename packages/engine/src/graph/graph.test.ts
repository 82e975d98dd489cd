import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { failureOf } from '../../testing/open-for-test.js';
import { openTables } from '../../testing/open-tables.js';
import { defineSchema, t, table } from '../index.js';
import {
  allPaths,
  dependencyOrder,
  findCycle,
  findFirst,
  findPath,
  isReachable,
  layerOf,
  leavesOf,
  pathToRoot,
} from './index.js';

type Next = (node: number) => number[];
const NODES = [0, 1, 2, 3, 4, 5];

/** Every path that extends `path` and visits no node twice. */
const walks = (path: number[], next: Next): number[][] => [
  path,
  ...next(path.at(-1)!).flatMap((to) => (path.includes(to) ? [] : walks([...path, to], next))),
];
const hasCycle = (from: number, next: Next) =>
  walks([from], next).some((path) => next(path.at(-1)!).some((to) => path.includes(to)));
const reached = (from: number, next: Next) => new Set(walks([from], next).flat());

function forAllGraphs(check: (successors: Next, predecessors: Next, from: number) => unknown) {
  const node = fc.constantFrom(...NODES);
  const edgeLists = fc.array(fc.tuple(node, node), { maxLength: 10 });
  const property = fc.asyncProperty(edgeLists, node, async (edges, from) => {
    const linked = (a: number, b: number) => edges.some(([x, y]) => x === a && y === b);
    await check(
      (a) => NODES.filter((b) => linked(a, b)),
      (b) => NODES.filter((a) => linked(a, b)),
      from,
    );
  });
  return fc.assert(property, { seed: 9, numRuns: 500 });
}

describe('agrees with brute force', () => {
  const isGoal = (node: number) => node >= 4;

  test('on cycles and the order of dependencies', () =>
    forAllGraphs((next, _, from) => {
      const cycle = findCycle([from], next);
      expect(cycle !== undefined).toBe(hasCycle(from, next));
      expect(new Set(cycle).size).toBe(cycle?.length ?? 0);
      cycle?.forEach((node, at) => expect(next(node)).toContain(cycle[(at + 1) % cycle.length]));
      const order = dependencyOrder([from], next);
      expect(order.toSorted((a, b) => a - b)).toEqual(
        NODES.filter((node) => reached(from, next).has(node)),
      );
      for (const [at, node] of cycle ? [] : order.entries())
        expect(order.slice(0, at)).toEqual(expect.arrayContaining(next(node)));
    }));

  test('on layers and the path to the root', () =>
    forAllGraphs(async (_, up, from) => {
      const longest = walks([from], up).reduce((a, b) => (b.length > a.length ? b : a));
      expect(layerOf(from, up)).toBe(hasCycle(from, up) ? -1 : longest.length - 1);
      const forks = [...reached(from, up)].some((node) => up(node).length > 1);
      if (!forks && !hasCycle(from, up)) return expect(pathToRoot(from, up)).toEqual(longest);
      const { code } = await failureOf(() => pathToRoot(from, up));
      expect(code).toBe(forks ? 'AMBIGUOUS' : 'NOT_FOUND');
    }));

  test('on the leaves of a component', () =>
    forAllGraphs((successors, predecessors, from) => {
      const component = reached(from, (node) => [...successors(node), ...predecessors(node)]);
      expect(leavesOf(from, { successors, predecessors }).sort((a, b) => a - b)).toEqual(
        NODES.filter((node) => component.has(node) && successors(node).length === 0),
      );
    }));

  test('on paths to a match', () =>
    forAllGraphs((next, _, from) => {
      const paths = walks([from], next).filter((path) => isGoal(path.at(-1)!));
      expect([...allPaths(from, next, isGoal)]).toEqual(paths);
      const exclude = (a: number, b: number) => a === 1 && b > 2;
      expect([...allPaths(from, next, isGoal, { exclude })]).toEqual(
        paths.filter((path) => !path.some((a, at) => exclude(a, path[at + 1]!))),
      );
      const [shortest] = paths.toSorted((a, b) => a.length - b.length);
      expect(findPath(from, next, isGoal)).toEqual(shortest);
      expect(findFirst(from, next, isGoal)).toBe(shortest?.at(-1));
      expect(isReachable(from, next, isGoal)).toBe(paths.length > 0);
    }));
});

describe('a chain of a million nodes needs no recursion', () => {
  const SIZE = 1_000_000;
  const isLast = (node: number) => node === SIZE - 1;
  const successors: Next = (node) => (isLast(node) ? [] : [node + 1]);
  const predecessors: Next = (node) => (node === 0 ? [] : [node - 1]);

  test.each([
    ['findCycle', () => findCycle([0], (node) => [(node + 1) % SIZE])!.length],
    ['dependencyOrder', () => dependencyOrder([0], successors).length],
    ['layerOf', () => layerOf(SIZE - 1, predecessors) + 1],
    ['pathToRoot', () => pathToRoot(SIZE - 1, predecessors).length],
    ['leavesOf', () => leavesOf(0, { successors, predecessors })[0]! + 1],
    ['findPath', () => findPath(0, successors, isLast)!.length],
    ['findFirst', () => findFirst(0, successors, isLast)! + 1],
    ['isReachable', () => (isReachable(0, successors, isLast) ? SIZE : 0)],
    ['allPaths', () => [...allPaths(0, successors, isLast)][0]!.length],
  ])('in %s', (_, length) => expect(length()).toBe(SIZE));
});

test('paths are found as they are asked for, even in a graph without end', () => {
  const [first, second] = allPaths(
    1,
    (node) => [node * 2, node * 2 + 1],
    (node) => node > 2,
  );
  expect([first, second]).toEqual([
    [1, 2, 4],
    [1, 2, 4, 8],
  ]);
});

test.each([undefined, null, NaN, -0, ''])('%o is a node like any other', (odd) => {
  const next = (node: unknown): unknown[] => (node === 'a' ? ['b'] : node === 'b' ? [odd] : ['a']);
  expect(findCycle([odd], next)).toHaveLength(3);
  expect(findPath<unknown>(odd, next, (node) => node === 'b')).toHaveLength(3);
  expect(isReachable<unknown>('a', next, (node) => node !== 'a' && node !== 'b')).toBe(true);
});

test('a misspelt filter is refused at once, as it would let every edge through', async () => {
  const options = { excludes: () => true } as never;
  expect((await failureOf(() => allPaths(0, () => [], Boolean, options))).code).toBe('MISUSE');
});

test('a neighbour that is listed twice is one edge', () => {
  const next: Next = (node) => (node < 2 ? [node + 1, node + 1] : []);
  expect([...allPaths(0, next, (node) => node === 2)]).toEqual([[0, 1, 2]]);
  expect([pathToRoot(0, next), layerOf(0, next)]).toEqual([[0, 1, 2], 2]);
});

test("the relations of records are an asset tree's edges", async () => {
  const asset = table(
    { tag: t.text(), parent: t.ref('asset').nullable() },
    { key: 'tag', relations: { parts: { many: 'asset' } } },
  );
  const { db } = await openTables(defineSchema({ version: 1, tables: { asset } }));
  await db.createMany('asset', [
    { tag: 'plant' },
    { tag: 'line', parent: 'plant' },
    { tag: 'pump', parent: 'line' },
    { tag: 'boiler', parent: 'plant' },
    { tag: 'elsewhere' },
  ]);
  const load = async () => {
    const assets = await db.list('asset', { include: { parts: true } });
    const byTag = new Map(assets.map((it) => [it.tag, it]));
    return {
      successors: (tag: string) => byTag.get(tag)!.parts.map((part) => part.tag),
      predecessors: (tag: string) => [byTag.get(tag)!.parent].filter((it) => it !== null),
    };
  };
  const tree = await load();
  expect(pathToRoot('pump', tree.predecessors)).toEqual(['pump', 'line', 'plant']);
  expect(layerOf('pump', tree.predecessors)).toBe(2);
  expect(leavesOf('pump', tree)).toEqual(['pump', 'boiler']);
  expect(findCycle(['plant'], tree.successors)).toBeUndefined();

  await db.update('asset', 'line', { parent: 'pump' });
  expect(findCycle(['line'], (await load()).predecessors)).toEqual(['line', 'pump']);
});
