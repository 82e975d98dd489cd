import { HoldfastError } from '../../../engine/src/index.js';
import type { ColumnModel, Stored, StoredRow } from '../../../engine/src/internal.js';
import { fitsText } from '../postgres/postgres.js';
import type { AppTable } from '../tables/app-table.js';

/** A B-tree entry has 2,704 bytes at most. This leaves room for the scope and each value's header. */
const MAX_INDEXED_BYTES = 2000;

/**
 * Refuses a value that a device can store and PostgreSQL cannot, with an error that names the
 * field.
 */
export function checkStorable(table: AppTable, row: StoredRow): void {
  const type = table.model.typeOf(row);
  for (const { name, position } of type.columns) {
    const value = row[position];
    if (typeof value !== 'string' || fitsText(value)) continue;
    throw type.invalid(
      name,
      value,
      'has the character NUL, which PostgreSQL cannot store in text.',
    );
  }

  const sizeOf = (column: ColumnModel): number => {
    const value = row[column.position] as Stored;
    if (value instanceof Uint8Array) return value.length;
    return Buffer.byteLength(table.comparedCell(column, value) ?? '');
  };
  for (const columns of [table.model.keyColumns, ...table.indexes.map((it) => it.columns)]) {
    const sizes = columns.map(sizeOf);
    if (sizes.reduce((sum, size) => sum + size) <= MAX_INDEXED_BYTES) continue;
    const field = columns[sizes.indexOf(Math.max(...sizes))]!.name;
    throw new HoldfastError(
      'LIMIT_EXCEEDED',
      `${type.name}.${field} is too long. The values in a key or an index can have ${MAX_INDEXED_BYTES.toLocaleString('en')} bytes on the hub.`,
      { table: type.name, field, limit: MAX_INDEXED_BYTES },
    );
  }
}
