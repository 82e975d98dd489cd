import {
  type Change,
  changedPositions,
  endsOf,
  fileIdIn,
  pairKeyOf,
  type Stored,
  type TableModel,
  uniqueKeyOf,
  valuesOf,
} from '../../../engine/src/internal.js';

/**
 * What a transaction writes, and what it reads and so needs to stay unchanged. Each item is a
 * string that names a record's existence, a field, a unique value, a pair or a file. Two
 * transactions can be applied or undone in either order unless one writes an item in the other's
 * footprint.
 */
export interface Footprint {
  readonly writes: readonly string[];
  readonly reads: readonly string[];
}

const itemOf = (table: TableModel, ...parts: Stored[]): string =>
  JSON.stringify([table.name, ...parts]);
const existenceItem = (table: TableModel, key: Stored): string => itemOf(table, 'record', key);
const fileItem = (file: string): string => JSON.stringify([file]);

/** `files` has the ids of the files that were stored with the changes. */
export function footprintOf(
  changes: readonly Change<TableModel>[],
  files: readonly string[] = [],
): Footprint {
  const writes = new Set(files.map(fileItem));
  const reads = new Set<string>();
  for (const { table, key, before, after } of changes) {
    const rows = [before, after].filter((row) => row !== undefined);
    const changed = before && after && changedPositions(before, after);
    const touches = ({ position }: { position: number }): boolean =>
      changed?.includes(position) ?? true;

    (changed ? reads : writes).add(existenceItem(table, key));
    for (const at of changed ?? [])
      writes.add(itemOf(table, 'field', key, table.columns[at]!.name));

    for (const columns of table.uniqueKeys.filter((it) => it.some(touches))) {
      const name = columns.map((column) => column.name).join();
      // Two changes to different columns of one unique key would combine into a value that neither
      // has checked, so they must overlap.
      if (changed) writes.add(itemOf(table, 'key of', key, name));
      for (const value of rows.map((row) => uniqueKeyOf(columns, row)))
        if (value !== undefined) writes.add(itemOf(table, 'key', name, value));
    }
    // The previous parent is read too, because undoing the change refers to it again.
    for (const { column, parent } of table.references.filter((it) => touches(it.column))) {
      for (const target of rows.map((row) => row[column.position] as Stored))
        if (target !== null) reads.add(existenceItem(parent, target));
    }
    for (const { position } of table.fileColumns.filter(touches)) {
      const file = fileIdIn(after?.[position]);
      if (file !== undefined) reads.add(fileItem(file));
    }
    const ends = endsOf(table);
    if (ends && !changed) writes.add(itemOf(table, pairKeyOf(ends, valuesOf(table, rows[0]!))));
  }
  return { writes: [...writes], reads: [...reads].filter((it) => !writes.has(it)) };
}
