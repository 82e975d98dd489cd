/** The nodes one edge away. Nodes are compared as Map keys are: by value or by identity. */
export type Neighbours<Node> = (node: Node) => Iterable<Node>;

/** Both directions of a graph's edges. */
export interface Graph<Node> {
  readonly successors: Neighbours<Node>;
  readonly predecessors: Neighbours<Node>;
}

/** Equality as a Map has it: NaN is itself, and 0 is -0. */
export const isSameNode = (a: unknown, b: unknown): boolean => a === b || Object.is(a, b);
