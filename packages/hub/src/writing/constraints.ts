import { HoldfastError } from '../../../engine/src/index.js';
import {
  type ColumnModel,
  dangling,
  duplicate,
  type Key,
  type Reference,
  show,
  type StoredRow,
  uniqueKeyOf,
} from '../../../engine/src/internal.js';
import { fileIn, type ScopeFiles } from '../tables/scope-files.js';
import type { RowChange, ScopeRows } from '../tables/scope-rows.js';
import type { Plan } from './plan.js';

/**
 * Checks after each change, as an index does, so that PostgreSQL and every device can apply the
 * changes in this order.
 */
export async function checkUniqueKeys({ changes, rows }: Plan): Promise<void> {
  const changesByKey = new Map<readonly ColumnModel[], RowChange[]>();
  for (const change of changes) {
    for (const columns of change.table.uniqueKeys) {
      if (uniqueKeyOf(columns, change.before) === uniqueKeyOf(columns, change.after)) continue;
      const list = changesByKey.get(columns);
      if (list) list.push(change);
      else changesByKey.set(columns, [change]);
    }
  }
  const taken = await Promise.all(
    [...changesByKey].map(([key, list]) => takenKeys(rows, key, list)),
  );
  for (const [at, [columns, list]] of [...changesByKey].entries()) {
    const values = taken[at]!;
    for (const { table, before, after } of list) {
      values.delete(uniqueKeyOf(columns, before));
      const value = uniqueKeyOf(columns, after);
      if (value !== undefined && values.has(value)) throw duplicate(table, columns, after!);
      values.add(value);
    }
  }
}

/** The values of a unique key that the changes write and that stored rows already have. */
async function takenKeys(
  rows: ScopeRows,
  columns: readonly ColumnModel[],
  changes: readonly RowChange[],
): Promise<Set<Key | undefined>> {
  const wanted = changes
    .filter(({ after }) => uniqueKeyOf(columns, after) !== undefined)
    .map(({ after }) => columns.map(({ position }) => after![position]));
  const holders = await rows.lookUp(changes[0]!.table, columns, wanted);
  return new Set(holders.flat().map((row) => uniqueKeyOf(columns, row)));
}

/** Checks the state after all changes, so that records may refer to each other in any order. */
export async function checkReferences(plan: Plan): Promise<void> {
  const targetExists = async ({ parent, target }: Reference, key: Key): Promise<boolean> => {
    const row = await plan.row(parent, key);
    return row !== undefined && target.has(row);
  };
  for (const { table, key, before, after } of plan.changes) {
    for (const reference of after ? table.references : []) {
      const { position } = reference.column;
      const target = after![position] as Key | null;
      if (target === null || target === before?.[position]) continue;
      const stays = (await plan.row(table, key))?.[position] === target;
      if (stays && !(await targetExists(reference, target)))
        throw dangling(reference, target, false);
    }
    for (const reference of after ? [] : table.referrers) {
      const isReferred = (await plan.referrers(reference, key)).length > 0;
      if (isReferred && !(await targetExists(reference, key))) throw dangling(reference, key, true);
    }
  }
}

/**
 * Checks that the hub has the files that the records end up with. A file that was replaced within
 * the transaction is not required, because the device has not kept it.
 */
export async function checkFiles(plan: Plan, files: ScopeFiles): Promise<void> {
  const named: { row: StoredRow; column: ColumnModel; change: RowChange }[] = [];
  for (const change of plan.changes) {
    const { table, key, before, after } = change;
    for (const column of table.fileColumns) {
      const value = after?.[column.position] ?? null;
      if (value === null || value === before?.[column.position]) continue;
      const row = await plan.row(table, key);
      if (row?.[column.position] === value) named.push({ row, column, change });
    }
  }
  const sizes = await files.sizes(named.map(({ row, column }) => fileIn(row, column)!.id));
  for (const { row, column, change } of named) {
    const { id, name, size } = fileIn(row, column)!;
    if (sizes.get(id) === size) continue;
    const table = change.table.typeOf(row).name;
    throw new HoldfastError(
      'NOT_FOUND',
      `${table}.${column.name} names the file ${show(name || id)} of ${size} bytes, which the hub does not have. It may be larger than the hub allows.`,
      { table, field: column.name },
    );
  }
}
