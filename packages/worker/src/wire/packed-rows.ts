import { isPlainObject } from '../../../engine/src/internal.js';

/** Rows as a list for each field. A structured clone of that takes less than half the time. */
export type PackedRows = readonly (readonly [name: string, values: readonly unknown[]])[];

const FEWEST_ROWS = 16;

/** Returns undefined unless the value is a long list of plain objects with the same fields. */
export function pack(rows: unknown): PackedRows | undefined {
  if (!Array.isArray(rows) || rows.length < FEWEST_ROWS) return undefined;
  const names = Object.keys(rows[0] ?? {});
  if (names.length === 0 || names.includes('__proto__')) return undefined;
  for (const row of rows) {
    if (!isPlainObject(row)) return undefined;
    let at = 0;
    for (const name in row) if (name !== names[at++]) return undefined;
    if (at < names.length) return undefined;
  }
  return names.map((name) => [name, rows.map((row: Record<string, unknown>) => row[name])]);
}

export function unpack(columns: PackedRows): object[] {
  return columns[0]![1].map((_, at) => {
    const row: Record<string, unknown> = {};
    for (const column of columns) row[column[0]] = column[1][at];
    return row;
  });
}
