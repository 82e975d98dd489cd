import { codecOf, collate, collationOf, type ValueType } from '../../../engine/src/internal.js';
import type { SourceColumn, SourceTable } from './catalogue.js';
import { converterTo } from './convert-value.js';
import type { TableReader } from './table-reader.js';

type Typed = { readonly source: SourceColumn; readonly type: ValueType };

/** The values of some columns as the engine would compare them. Rows with a null are passed over. */
export interface ValueSet {
  readonly values: ReadonlySet<string>;
  /** Whether all rows have different values. */
  readonly distinct: boolean;
}

/**
 * Values that differ in the file can be equal in the set: 1 and '1' as text, or ä and Ä in a
 * case-insensitive column.
 */
export async function valueSetOf(
  reader: TableReader,
  table: SourceTable,
  columns: readonly Typed[],
): Promise<ValueSet> {
  const forms = columns.map(({ type }) => ({
    convert: converterTo(type),
    encode: codecOf(type).encode,
    collation: collationOf(type),
  }));
  const values = new Set<string>();
  let count = 0;
  const sources = columns.map(({ source }) => source);
  for await (const rows of reader.batches(table, sources)) {
    for (const row of rows) {
      if (row.includes(null)) continue;
      const parts = forms.map(({ convert, encode, collation }, at) => {
        const stored = encode(convert(row[at]!));
        return stored === undefined ? null : String(collate(collation, stored));
      });
      values.add(JSON.stringify(parts));
      count++;
    }
  }
  return { values, distinct: values.size === count };
}
