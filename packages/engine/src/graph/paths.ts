import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { show } from '../errors/wording.js';
import type { Neighbours } from './neighbours.js';

/**
 * The path from `node` up to its root, both included. Fails with `AMBIGUOUS` if a node has several
 * parents, and with `NOT_FOUND` if there is a cycle.
 */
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

/** Lazily yields each path from `start` to a match that visits no node twice. */
export function allPaths<Node>(
  start: Node,
  successors: Neighbours<Node>,
  matches: (node: Node) => boolean,
  options: {
    /** Whether an edge must not be followed. */
    readonly exclude?: (from: Node, to: Node) => boolean;
  } = {},
): Generator<Node[], void> {
  checkOptions(options, ['exclude'], 'MISUSE', 'allPaths()');
  return walkPaths(start, successors, matches, options.exclude);
}

/** The edges that leave one node of a path. */
interface Branch<Node> {
  readonly rest: Iterator<Node>;
  /**
   * The successors that were already visited. The set is made when backtracking, so that a long
   * path does not hold one for each of its nodes.
   */
  walked?: Set<Node>;
}

function* walkPaths<Node>(
  start: Node,
  successors: Neighbours<Node>,
  matches: (node: Node) => boolean,
  exclude: ((from: Node, to: Node) => boolean) | undefined,
): Generator<Node[], void> {
  const path: Node[] = [];
  const onPath = new Set<Node>();
  const branches: Branch<Node>[] = [{ rest: [start].values() }];
  for (;;) {
    const { rest, walked } = branches.at(-1)!;
    const step = rest.next();
    if (step.done) {
      if (path.length === 0) return;
      const left = path.pop() as Node;
      onPath.delete(left);
      branches.pop();
      (branches.at(-1)!.walked ??= new Set()).add(left);
      continue;
    }
    const node = step.value;
    if (onPath.has(node) || walked?.has(node)) continue;
    if (path.length > 0 && exclude?.(path.at(-1) as Node, node)) continue;
    path.push(node);
    onPath.add(node);
    if (matches(node)) yield [...path];
    branches.push({ rest: successors(node)[Symbol.iterator]() });
  }
}
