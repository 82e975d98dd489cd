import { HoldfastError } from '../errors/holdfast-error.js';
import { show } from '../errors/wording.js';
import type { Neighbours } from './neighbours.js';

/** From `node` up to its root, both included. Fails with `AMBIGUOUS` or `NOT_FOUND` if no tree. */
export function pathToRoot<Node>(node: Node, predecessors: Neighbours<Node>): Node[] {
  const path = new Set([node]);
  for (const at of path) {
    const parents = [...new Set(predecessors(at))];
    if (parents.length > 1) {
      const message = `${show(at)} has ${parents.length} parents, so there is no one path to a root. Use allPaths().`;
      throw new HoldfastError('AMBIGUOUS', message, { value: at });
    }
    for (const parent of parents) {
      if (path.has(parent)) {
        const message = `${show(parent)} is in a cycle, so it has no root. findCycle() shows the cycle.`;
        throw new HoldfastError('NOT_FOUND', message, { value: parent });
      }
      path.add(parent);
    }
  }
  return [...path];
}

/** Each path from `start` to a match that visits no node twice, found as it is asked for. */
export function* allPaths<Node>(
  start: Node,
  successors: Neighbours<Node>,
  matches: (node: Node) => boolean,
  { exclude }: { exclude?: (from: Node, to: Node) => boolean } = {},
): Generator<Node[], void> {
  const path: Node[] = [];
  const onPath = new Set<Node>();
  const branches: Iterator<Node>[] = [[start].values()];
  for (let branch = branches.at(-1); branch; branch = branches.at(-1)) {
    const step = branch.next();
    if (step.done) {
      branches.pop();
      onPath.delete(path.pop() as Node);
      continue;
    }
    const node = step.value;
    if (onPath.has(node) || (path.length > 0 && exclude?.(path.at(-1) as Node, node))) continue;
    path.push(node);
    onPath.add(node);
    if (matches(node)) yield [...path];
    branches.push(successors(node)[Symbol.iterator]());
  }
}
