import { HoldfastError } from '../../errors/holdfast-error.js';
import { dependencyOrder, findCycle } from '../../graph/depth-first.js';
import type { ColumnMatch, TableMatch } from './match-tables.js';

export interface TableLoad extends TableMatch {
  /** References to a table that comes later. They are null at first, and set at the end. */
  readonly deferred: readonly ColumnMatch[];
}

/** Puts parents before their children. A cycle is opened at references that can wait. */
export function loadOrder(matches: readonly TableMatch[]): TableLoad[] {
  // A subtype's records are in its parent's table, unless the file has a table for them.
  const byName = new Map([
    ...matches.flatMap((match) => (match.target.subtypes ?? []).map((it) => [it, match] as const)),
    ...matches.map((match) => [match.target.name, match] as const),
  ]);
  const parentOf = (child: TableMatch, { target }: ColumnMatch): TableMatch[] => {
    const parent = target.reference && byName.get(target.reference.table);
    return parent && parent !== child ? [parent] : [];
  };
  const parents = (child: TableMatch): TableMatch[] =>
    child.columns.flatMap((column) => parentOf(child, column));
  const urgentParents = (child: TableMatch): TableMatch[] => {
    // A record whose key is not in the file could not be found again.
    const isKeyed = child.target.key.every((name) =>
      child.columns.some((it) => it.target.name === name),
    );
    return child.columns.flatMap((it) =>
      isKeyed && it.target.nullable ? [] : parentOf(child, it),
    );
  };

  const cycle = findCycle(matches, urgentParents)?.map(({ target }) => target.name);
  if (cycle) {
    throw new HoldfastError(
      'REFERENCE',
      `The tables ${cycle.join(', ')} refer to each other, so none can be filled first. Make one of these references nullable.`,
      { table: cycle[0]! },
    );
  }
  // The first order may cut a cycle anywhere. The second changes it only where it has to.
  const order = dependencyOrder(dependencyOrder(matches, parents), urgentParents);
  const places = new Map(order.map((match, place) => [match, place]));
  return order.map((child, place) => ({
    ...child,
    deferred: child.columns.filter((column) =>
      parentOf(child, column).some((parent) => places.get(parent)! > place),
    ),
  }));
}
