import { isPlainObject } from '../../errors/plain-object.js';
import { incremented, incrementIn } from '../../schema/increments.js';
import type { ColumnModel, Fields, TableModel } from '../../schema/table-model.js';
import { isNested, sameStored, type Stored, type StoredRow } from '../../schema/value-type.js';

/** One `{ increment }` of a patch, worked out for a row. */
export interface Sum {
  readonly column: ColumnModel;
  readonly start: Stored;
  readonly amount: Stored;
  readonly sum: Stored;
}

/** Nothing if the patch has no increment. */
export function sumsFor(table: TableModel, row: StoredRow, patch: Fields): Sum[] | undefined {
  let sums: Sum[] | undefined;
  for (const name in patch) {
    if (typeof patch[name] !== 'object') continue;
    const column = table.findColumn(name);
    const amount = column && incrementIn(table, column, patch[name]);
    if (!column || amount === undefined) continue;
    const start = row[column.position] as Stored;
    sums ??= [];
    sums.push({ column, start, amount, sum: incremented(table, column, start, amount) });
  }
  return sums;
}

/** The amounts of the increments that a change still makes, now that its write triggers have run. */
export function amountsIn(
  sums: readonly Sum[],
  before: StoredRow,
  after: StoredRow,
): Record<string, Stored> {
  const kept = sums.filter(
    ({ column: { position }, start, sum }) =>
      !sameStored(start, sum) &&
      sameStored(before[position], start) &&
      sameStored(after[position], sum),
  );
  return Object.fromEntries(kept.map(({ column, amount }) => [column.name, amount]));
}

/** The patch must have been checked. */
export const hasIncrement = (table: TableModel, patch: Fields): boolean =>
  Object.keys(patch).some((name) => {
    const column = table.findColumn(name);
    return column !== undefined && incrementIn(table, column, patch[name]) !== undefined;
  });

/** The columns to which a patch gives a value. Whether that changes them depends on the old one. */
export function fieldsSetBy(table: TableModel, patch: Fields): string[] {
  return Object.keys(patch).filter((name) => {
    const column = table.findColumn(name);
    return (
      column && patch[name] !== undefined && (isNested(column.type) || !isPlainObject(patch[name]))
    );
  });
}
