export { findFirst, findPath, isReachable, leavesOf } from './breadth-first.js';
export { dependencyOrder, findCycle, layerOf } from './depth-first.js';
export type { Neighbours } from './neighbours.js';
export { allPaths, pathToRoot } from './paths.js';
