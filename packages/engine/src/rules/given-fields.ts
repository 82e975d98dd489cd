import { notFields } from '../errors/misuse.js';
import { isPlainObject } from '../errors/plain-object.js';
import type { Fields, TableModel } from '../schema/table-model.js';

/**
 * Refuses unknown columns. Computed fields are allowed and ignored, so that a record can be spread
 * into a patch. A class instance has already been copied to a plain object by this point.
 */
export function fieldsFor(table: TableModel, values: unknown): Fields {
  if (!isPlainObject(values)) throw notFields(table.name, values);
  for (const name in values) {
    if (table.findColumn(name) || table.spec.computed.some((field) => field.name === name))
      continue;
    // This throws the error for an unknown column.
    table.column(name);
  }
  return values;
}

export function defined(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}
