import { HoldfastError } from '../../../engine/src/index.js';
import { dependencyOrder, findCycle } from '../../../engine/src/internal.js';
import type { ColumnMatch, TableMatch } from './match-tables.js';

export interface TableLoad extends TableMatch {
  /** References to a table that comes later. They are null at first, and set at the end. */
  readonly deferred: readonly ColumnMatch[];
}

/**
 * Orders the tables so that parents come before their children. A cycle is broken by deferring
 * nullable references.
 */
export function loadOrder(matches: readonly TableMatch[]): TableLoad[] {
  // A subtype's records are in its parent's table, unless the file has a table for them.
  const byName = new Map([
    ...matches.flatMap((match) => (match.target.subtypes ?? []).map((it) => [it, match] as const)),
    ...matches.map((match) => [match.target.name, match] as const),
  ]);
  /**
   * The file's table that fills the table that a column refers to, unless that is `child` itself.
   */
  const referencedBy = (child: TableMatch, { target }: ColumnMatch): TableMatch[] => {
    const parent = target.reference && byName.get(target.reference.table);
    return parent && parent !== child ? [parent] : [];
  };
  /** That table and those for its subtypes, any of which may hold the records referred to. */
  const parentsBy = (child: TableMatch, column: ColumnMatch): TableMatch[] => {
    const table = column.target.reference?.table;
    if (table === undefined) return [];
    const subtypes = matches.filter((it) => it !== child && it.target.lineage.includes(table));
    return [...referencedBy(child, column), ...subtypes];
  };
  const parents = (child: TableMatch): TableMatch[] =>
    child.columns.flatMap((column) => parentsBy(child, column));
  // Subtypes are left out here, because two subtypes that inherit one reference would always form a
  // cycle.
  const requiredParents = (child: TableMatch): TableMatch[] =>
    child.columns.flatMap((column) =>
      canBeDeferred(child, column) ? [] : referencedBy(child, column),
    );

  const cycle = findCycle(matches, requiredParents)?.map(({ target }) => target.name);
  if (cycle) {
    throw new HoldfastError(
      'REFERENCE',
      `The tables ${cycle.join(', ')} refer to each other, so none can be filled first. Make one of these references nullable.`,
      { table: cycle[0]! },
    );
  }
  // The inner sort may break a cycle at any reference. The outer sort moves a table only if a
  // reference that cannot be deferred requires it.
  const order = dependencyOrder(dependencyOrder(matches, parents), requiredParents);
  const places = new Map(order.map((match, place) => [match, place]));
  return order.map((child, place) => ({
    ...child,
    deferred: child.columns.filter(
      (column) =>
        canBeDeferred(child, column) &&
        parentsBy(child, column).some((parent) => places.get(parent)! > place),
    ),
  }));
}

/**
 * Whether a reference can be set after its record is created. That needs the record's key to be in
 * the file, to find the record again.
 */
function canBeDeferred({ target: { key }, columns }: TableMatch, { target }: ColumnMatch): boolean {
  return target.nullable && key.every((name) => columns.some((it) => it.target.name === name));
}
