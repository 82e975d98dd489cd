import { isSameNode, type Neighbours } from './neighbours.js';

/** A shortest path from `start` to a node that matches, both included. `start` itself may match. */
export function findPath<Node>(
  start: Node,
  successors: Neighbours<Node>,
  matches: (node: Node) => boolean,
): Node[] | undefined {
  // A Map's iterator also visits entries that are added during the loop, so the Map is the queue.
  const cameFrom = new Map<Node, Node>([[start, start]]);
  for (const node of cameFrom.keys()) {
    if (matches(node)) {
      const path = [node];
      let at = node;
      while (!isSameNode(at, start)) {
        at = cameFrom.get(at) as Node;
        path.push(at);
      }
      return path.reverse();
    }
    for (const next of successors(node)) if (!cameFrom.has(next)) cameFrom.set(next, node);
  }
  return undefined;
}

/** The match that is nearest to `start`. */
export function findFirst<Node>(
  start: Node,
  successors: Neighbours<Node>,
  matches: (node: Node) => boolean,
): Node | undefined {
  return findPath(start, successors, matches)?.at(-1);
}

/** Whether `start` matches or leads to a match. */
export function isReachable<Node>(
  start: Node,
  successors: Neighbours<Node>,
  matches: (node: Node) => boolean,
): boolean {
  return findPath(start, successors, matches) !== undefined;
}

/** The nodes without successors among all that are connected to `node`, in either direction. */
export function leavesOf<Node>(
  node: Node,
  graph: { readonly successors: Neighbours<Node>; readonly predecessors: Neighbours<Node> },
): Node[] {
  const { successors, predecessors } = graph;
  const component = new Set([node]);
  const leaves: Node[] = [];
  for (const member of component) {
    const children = [...successors(member)];
    if (children.length === 0) leaves.push(member);
    for (const child of children) component.add(child);
    for (const parent of predecessors(member)) component.add(parent);
  }
  return leaves;
}
