import { HoldfastError } from '../../errors/holdfast-error.js';
import { show } from '../../errors/wording.js';
import type { Fields, TableModel } from '../../schema/table-model.js';

/** Refuses unknown columns. Computed fields pass, and are ignored, so that a record can be spread. */
export function fieldsFor(table: TableModel, values: unknown): Fields {
  // A Map, a FormData or a promise that nobody awaited would pass for an empty patch.
  if (Object.prototype.toString.call(values) !== '[object Object]') {
    const message = `The values for ${table.name} must be an object of fields, not ${show(values)}.`;
    throw new HoldfastError('VALIDATION', message, { table: table.name, value: values });
  }
  for (const name in values as Fields) {
    if (table.findColumn(name) || table.spec.computed.some((field) => field.name === name))
      continue;
    table.column(name);
  }
  return values as Fields;
}

export function defined(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}
