/**
 * Any iterable except a string. Where nodes are strings, one id would be taken as a list of
 * letters.
 */
export type Nodes<Node> = Iterable<Node> & object;

/** The nodes one edge away. Nodes are compared as Map keys are: by value or by identity. */
export type Neighbours<Node> = (node: Node) => Nodes<Node>;

/** Equality as a Map has it: NaN is itself, and 0 is -0. */
export const isSameNode = (a: unknown, b: unknown): boolean => a === b || Object.is(a, b);
