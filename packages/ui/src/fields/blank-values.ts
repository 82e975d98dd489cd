import type { ColumnDescription } from '../base/any-database.js';
import { texts } from '../base/texts.js';
import { InvalidInput } from '../values/read-value.js';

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

/** Returns the value to store for a field's input, or an `InvalidInput`. */
export function valueToStore(value: unknown, column: ColumnDescription): unknown {
  const items = column.type.kind === 'array' && Array.isArray(value) ? value : undefined;
  if (value === null || value === undefined || items?.every((item) => item === null)) {
    if (items?.length === 0) return items;
    const blank = blankOf(column);
    return blank === undefined ? new InvalidInput(texts.fieldRequired) : blank;
  }
  if (!items) return value;
  if (column.type.length !== undefined && items.includes(null)) {
    return new InvalidInput(texts.fieldRequired);
  }
  return (
    items.find((item) => item instanceof InvalidInput) ?? items.filter((item) => item !== null)
  );
}
