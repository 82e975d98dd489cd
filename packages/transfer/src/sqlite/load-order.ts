import { HoldfastError } from '../../../engine/src/index.js';
import { dependencyOrder, findCycle } from '../../../engine/src/internal.js';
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
  /** The file's table for the one that a column refers to. */
  const namedBy = (child: TableMatch, { target }: ColumnMatch): TableMatch[] => {
    const parent = target.reference && byName.get(target.reference.table);
    return parent && parent !== child ? [parent] : [];
  };
  /** That table and those for its subtypes, any of which may hold the records referred to. */
  const parentsBy = (child: TableMatch, column: ColumnMatch): TableMatch[] => {
    const table = column.target.reference?.table;
    if (table === undefined) return [];
    const subtypes = matches.filter((it) => it !== child && it.target.lineage.includes(table));
    return [...namedBy(child, column), ...subtypes];
  };
  const parents = (child: TableMatch): TableMatch[] =>
    child.columns.flatMap((column) => parentsBy(child, column));
  // Subtypes are not among these, as siblings that inherit one reference would always be a cycle.
  const urgentParents = (child: TableMatch): TableMatch[] =>
    child.columns.flatMap((column) => (canWait(child, column) ? [] : namedBy(child, column)));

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
    deferred: child.columns.filter(
      (column) =>
        canWait(child, column) &&
        parentsBy(child, column).some((parent) => places.get(parent)! > place),
    ),
  }));
}

/** Whether a reference can be set later. A record whose key is not in the file could not be found again. */
function canWait({ target: { key }, columns }: TableMatch, { target }: ColumnMatch): boolean {
  return target.nullable && key.every((name) => columns.some((it) => it.target.name === name));
}
