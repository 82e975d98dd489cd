import type { ColumnDescription } from '../base/any-database.js';
import { texts } from '../base/texts.js';
import { Unreadable } from '../values/read-value.js';

/** What an empty field stores, or `undefined` if it must not stay empty. */
function blankOf({ nullable, type, default: given }: ColumnDescription): unknown {
  if (nullable) return null;
  if (type.kind === 'boolean') return false;
  if (type.kind === 'array' && type.length === undefined) return [];
  return given === '' ? '' : undefined;
}

export function isRequired(column: ColumnDescription): boolean {
  return blankOf(column) === undefined && !column.generated;
}

/** The value to store for what a field holds, or `Unreadable`. */
export function settle(value: unknown, column: ColumnDescription): unknown {
  const items = column.type.kind === 'array' && Array.isArray(value) ? value : undefined;
  if (value === null || value === undefined || items?.every((item) => item === null)) {
    if (items?.length === 0) return items;
    const blank = blankOf(column);
    return blank === undefined ? new Unreadable(texts.fieldRequired) : blank;
  }
  if (!items) return value;
  if (column.type.length !== undefined && items.includes(null)) {
    return new Unreadable(texts.fieldRequired);
  }
  return items.find((item) => item instanceof Unreadable) ?? items.filter((item) => item !== null);
}
