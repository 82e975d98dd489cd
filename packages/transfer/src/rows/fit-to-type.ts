import { TYPE } from '../../../engine/src/internal.js';
import type { ImportProblem } from '../options/options.js';
import { BadValue } from '../values/bad-value.js';
import { belongsToOtherType, type FlatTable } from './flat-table.js';
import type { Reject, TypedRow } from './row-reader.js';

/**
 * Applies each row's blank cells to the columns that its subtype has, and rejects a row that has a
 * value in a column of another subtype.
 */
export function fitToTypes(table: FlatTable, rows: TypedRow[], reject: Reject): TypedRow[] {
  if (table.subtypeColumns.size === 0) return rows;
  return rows.filter(({ line, values, blanks = [], storedType }) => {
    const type = (values[TYPE] ?? storedType ?? table.name) as string;
    const problems: ImportProblem[] = [];
    for (const [field, value] of Object.entries(values)) {
      if (!belongsToOtherType(table, field, type)) continue;
      const message = `${type} has no column ${field}. Leave it blank, or give another ${TYPE}.`;
      problems.push({ line, field, value, code: 'UNKNOWN_COLUMN', message });
    }
    for (const [field, value] of blanks) {
      if (belongsToOtherType(table, field, type)) continue;
      if (!(value instanceof BadValue)) values[field] = value;
      else problems.push({ line, field, code: 'INVALID_FILE', message: value.message });
    }
    if (problems.length > 0) reject(problems);
    return problems.length === 0;
  });
}
