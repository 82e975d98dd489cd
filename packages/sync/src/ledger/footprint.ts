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
 * What a transaction changes, and what has to stay as it is for those changes to make sense. Two
 * transactions can be applied or taken back in either order unless one writes what the other has
 * in its footprint.
 */
export interface Footprint {
  readonly writes: readonly string[];
  readonly reads: readonly string[];
}

const about = (table: TableModel, ...parts: Stored[]): string =>
  JSON.stringify([table.name, ...parts]);
const existence = (table: TableModel, key: Stored): string => about(table, 'record', key);
const content = (file: string): string => JSON.stringify([file]);

/** `files` are those that came with the changes. */
export function footprintOf(
  changes: readonly Change<TableModel>[],
  files: readonly string[] = [],
): Footprint {
  const writes = new Set(files.map(content));
  const reads = new Set<string>();
  for (const { table, key, before, after } of changes) {
    const rows = [before, after].filter((row) => row !== undefined);
    const changed = before && after && changedPositions(before, after);
    const touches = ({ position }: { position: number }): boolean =>
      changed?.includes(position) ?? true;

    (changed ? reads : writes).add(existence(table, key));
    for (const at of changed ?? []) writes.add(about(table, 'field', key, table.columns[at]!.name));

    for (const columns of table.uniqueKeys.filter((it) => it.some(touches))) {
      const name = columns.map((column) => column.name).join();
      // Two changes to different parts of one key would together make a value that neither has seen.
      if (changed) writes.add(about(table, 'key of', key, name));
      for (const value of rows.map((row) => uniqueKeyOf(columns, row)))
        if (value !== undefined) writes.add(about(table, 'key', name, value));
    }
    // The former parent counts too, as taking the change back refers to it again.
    for (const { column, parent } of table.references.filter((it) => touches(it.column))) {
      for (const target of rows.map((row) => row[column.position] as Stored))
        if (target !== null) reads.add(existence(parent, target));
    }
    for (const { position } of table.fileColumns.filter(touches)) {
      const file = fileIdIn(after?.[position]);
      if (file !== undefined) reads.add(content(file));
    }
    const ends = endsOf(table);
    if (ends && !changed) writes.add(about(table, pairKeyOf(ends, valuesOf(table, rows[0]!))));
  }
  return { writes: [...writes], reads: [...reads].filter((it) => !writes.has(it)) };
}

/** Finds the footprints that overlap another, at a cost that does not depend on how many there are. */
export class FootprintIndex {
  /** For each thing, the names of the footprints that have it, in the order in which they were added. */
  readonly #writers = new Map<string, string[]>();
  readonly #readers = new Map<string, Set<string>>();

  get isEmpty(): boolean {
    return this.#writers.size === 0;
  }

  add(name: string, { writes, reads }: Footprint): void {
    for (const thing of writes)
      if (!this.#writers.get(thing)?.push(name)) this.#writers.set(thing, [name]);
    for (const thing of reads)
      this.#readers.set(thing, (this.#readers.get(thing) ?? new Set<string>()).add(name));
  }

  delete(name: string, { writes, reads }: Footprint): void {
    for (const thing of writes) {
      const writers = this.#writers.get(thing)!;
      // They leave at the front as the hub applies them, and at the back as they are taken back.
      if (writers[0] === name) writers.shift();
      else writers.splice(writers.lastIndexOf(name), 1);
      if (writers.length === 0) this.#writers.delete(thing);
    }
    for (const thing of reads) {
      const readers = this.#readers.get(thing)!;
      if (readers.delete(name) && readers.size === 0) this.#readers.delete(thing);
    }
  }

  /** Each writer of a thing builds on the one before, so the `first` or the `last` stands for all. */
  overlapping({ writes, reads }: Footprint, writer: 'first' | 'last'): string[] {
    const found = new Set<string>();
    for (const thing of [...writes, ...reads]) {
      const name = this.#writers.get(thing)?.at(writer === 'first' ? 0 : -1);
      if (name !== undefined) found.add(name);
    }
    for (const thing of writes) for (const name of this.#readers.get(thing) ?? []) found.add(name);
    return [...found];
  }
}
