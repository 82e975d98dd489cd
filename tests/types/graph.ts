import { dependencyOrder, findCycle, leavesOf, pathToRoot } from 'holdfast/graph';
import { expectTypeOf } from 'vitest';

declare const parentOf: (id: string) => string;
declare const childrenOf: (id: string) => ReadonlySet<string>;
declare const ids: Map<string, number>;

expectTypeOf(pathToRoot('pump', (id) => [parentOf(id)])).toEqualTypeOf<string[]>();
expectTypeOf(dependencyOrder(ids.keys(), childrenOf)).toEqualTypeOf<string[]>();
expectTypeOf(findCycle([1], (n) => [n + 1])).toEqualTypeOf<number[] | undefined>();
leavesOf('pump', { successors: childrenOf, predecessors: () => [] });

// @ts-expect-error One id is not a list of them, although its letters can be iterated.
pathToRoot('pump', parentOf);
// @ts-expect-error Nor is it here.
findCycle('pump', childrenOf);
