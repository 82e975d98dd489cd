import type { Change, ChangedTable } from '../changes/change.js';
import type { Entry, Receipt } from '../changes/entry.js';
import type { HoldfastError } from '../errors/holdfast-error.js';
import { keyAt, keyFrom, positionsOf } from '../schema/layout.js';
import { sameStored, type Stored } from '../schema/value-type.js';
import type { SqlTables } from '../sqlite/sql-tables.js';
import { unexpectedRow } from '../sqlite/table-rows.js';
import { corrupt } from '../store/envelope.js';
import { storeKeys } from '../store/store-keys.js';
import { decodeSegment } from './entry-codec.js';
import type { Manifest } from './manifest.js';
import type { Run } from './segments.js';

export const missingSegment = (seq: number): HoldfastError =>
  corrupt(storeKeys.segment(seq), 'is missing');

/** Applies the segments that follow a checkpoint, and returns the state after the last of them. */
export function replaySegments(
  tables: SqlTables,
  manifest: Manifest,
  segments: readonly Run[],
  applied?: (entry: Entry) => void,
): Pick<Manifest, 'seq' | 'sequences' | 'receipts'> {
  const replay = new Replay(tables, manifest);
  const sequences = { ...manifest.sequences };
  const receipts: Receipt[] = [...manifest.receipts];
  let { seq } = manifest;
  for (const { key, content } of segments) {
    for (const entry of decodeSegment(key, content)) {
      if (entry.seq !== seq + 1) throw missingSegment(seq + 1);
      try {
        replay.apply(entry);
      } catch (cause) {
        throw corrupt(key, 'does not fit the data before it', cause);
      }
      seq = entry.seq;
      Object.assign(sequences, entry.sequences);
      if (entry.receipt) receipts.push(entry.receipt);
      applied?.(entry);
    }
  }
  return { seq, sequences, receipts };
}

/** Applies journal entries to the tables of a layout. It uses stored values only, never SQL text. */
export class Replay {
  readonly #tables: SqlTables;
  readonly #byName: Map<string, ChangedTable>;
  readonly #purgedUpTo: number;

  constructor(
    tables: SqlTables,
    { layout, purgedUpTo = 0 }: Pick<Manifest, 'layout' | 'purgedUpTo'>,
  ) {
    this.#purgedUpTo = purgedUpTo;
    this.#tables = tables;
    this.#byName = new Map(layout.tables.map((table) => [table.name, { layout: table }]));
  }

  /**
   * Throws if the entry does not match the current rows. With `afterLoss`, rows may have been lost,
   * so deleting a missing row is not an error.
   */
  apply(entry: Entry, afterLoss = false): void {
    const isPurged = entry.seq <= this.#purgedUpTo;
    const targets = entry.tables.map(({ name, columns }) => {
      const table = this.#byName.get(name);
      if (!table) throw new Error(`There is no table ${name}.`);
      // The app may list its columns in another order than when the table was made.
      const positions = positionsOf(table.layout, columns);
      const inOrder = positions.every((position, at) => position === at);
      return {
        table,
        positions,
        inOrder,
        keyPositions: positionsOf(table.layout, table.layout.key),
      };
    });

    for (const stored of entry.changes) {
      const { table, positions, inOrder, keyPositions } = targets[stored[1]]!;
      let change: Change;
      if (stored[0] === 'set') {
        const [, , keyValues, columns, old, values] = stored;
        const key = keyFrom(keyValues);
        const before = this.#tables.of(table).get(key);
        if (isPurged && !before) continue;
        const after = [...(before ?? [])];
        columns.forEach((column, at) => {
          const position = positions[column]!;
          if (!sameStored(after[position], old[at])) throw unexpectedRow(key);
          after[position] = values[at] as Stored;
        });
        change = { table, key, before, after };
      } else {
        const row = inOrder ? stored[2] : reordered(stored[2], positions);
        const [before, after] = stored[0] === 'create' ? [undefined, row] : [row, undefined];
        change = { table, key: keyAt(row, keyPositions), before, after };
        if ((afterLoss || isPurged) && before && !this.#tables.of(table).get(change.key)) continue;
      }
      this.#tables.apply(change);
    }
  }
}

function reordered(values: readonly Stored[], positions: readonly number[]): Stored[] {
  const row = [...values];
  positions.forEach((position, at) => (row[position] = values[at] as Stored));
  return row;
}
