/** The nodes one edge away. Nodes are compared as Map keys are: by value or by identity. */
export type Neighbours<Node> = (node: Node) => Iterable<Node>;

/** Both directions of a graph's edges. */
export interface Graph<Node> {
  readonly successors: Neighbours<Node>;
  readonly predecessors: Neighbours<Node>;
}
