import { isSameNode, type Neighbours, type Nodes } from './neighbours.js';

type Step<Node> =
  /** All that `node` leads to has been finished. */
  | { readonly kind: 'finished'; readonly node: Node }
  /** The end of `path` leads back to `node`, which is on it. */
  | { readonly kind: 'cycle'; readonly node: Node; readonly path: readonly Node[] };

/**
 * Visits each node once. It uses an explicit stack, so a deep graph cannot overflow the call stack.
 */
function* depthFirst<Node>(starts: Iterable<Node>, next: Neighbours<Node>): Generator<Step<Node>> {
  const finished = new Map<Node, boolean>();
  const path: Node[] = [];
  const branches = [starts[Symbol.iterator]()];
  for (let branch = branches.at(-1); branch; branch = branches.at(-1)) {
    const step = branch.next();
    if (step.done) {
      branches.pop();
      if (path.length === 0) return;
      const node = path.pop() as Node;
      finished.set(node, true);
      yield { kind: 'finished', node };
    } else if (!finished.has(step.value)) {
      finished.set(step.value, false);
      path.push(step.value);
      branches.push(next(step.value)[Symbol.iterator]());
    } else if (!finished.get(step.value)) {
      yield { kind: 'cycle', node: step.value, path };
    }
  }
}

/** A cycle that can be reached from `starts`: each node leads to the next, the last to the first. */
export function findCycle<Node>(
  starts: Nodes<Node>,
  successors: Neighbours<Node>,
): Node[] | undefined {
  for (const step of depthFirst(starts, successors)) {
    if (step.kind !== 'cycle') continue;
    return step.path.slice(step.path.findIndex((node) => isSameNode(node, step.node)));
  }
  return undefined;
}

/** `starts` and all they lead to, each node after its successors. A cycle is cut where it closes. */
export function dependencyOrder<Node>(starts: Nodes<Node>, successors: Neighbours<Node>): Node[] {
  const order: Node[] = [];
  for (const step of depthFirst(starts, successors)) {
    if (step.kind === 'finished') order.push(step.node);
  }
  return order;
}

/** The longest distance from a root to `node`: 0 for a root, -1 in or below a cycle. */
export function layerOf<Node>(node: Node, predecessors: Neighbours<Node>): number {
  const layers = new Map<Node, number>();
  for (const step of depthFirst([node], predecessors)) {
    if (step.kind === 'cycle') return -1;
    let layer = 0;
    for (const parent of predecessors(step.node)) layer = Math.max(layer, layers.get(parent)! + 1);
    layers.set(step.node, layer);
  }
  return layers.get(node)!;
}
