import { notFields } from '../errors/misuse.js';
import { isPlainObject } from '../errors/plain-object.js';
import type { Fields, TableModel } from '../schema/table-model.js';

/**
 * Refuses unknown columns. Computed fields pass, and are ignored, so that a record can be spread.
 * The handle that took the values has already read an instance into a plain object.
 */
export function fieldsFor(table: TableModel, values: unknown): Fields {
  if (!isPlainObject(values)) throw notFields(table.name, values);
  for (const name in values) {
    if (table.findColumn(name) || table.spec.computed.some((field) => field.name === name))
      continue;
    table.column(name);
  }
  return values;
}

export function defined(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}
