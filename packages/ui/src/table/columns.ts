import type { TableDescription } from '../../../engine/src/index.js';
import {
  type ColumnDescription,
  type Fields,
  ownValue,
  type ValueType,
} from '../base/any-database.js';
import { unknownColumn } from '../base/errors.js';
import { isNumeric, labelOf } from '../values/show-value.js';

/** A column of `<hf-table>`, for when its name alone does not say enough. */
export interface TableColumn {
  /** A column or computed field. With `format` it can be any name. */
  readonly name: string;
  readonly label?: string;
  /** The least width in `rem`. Spare room is shared out in proportion. */
  readonly width?: number;
  /** The cell's content: text, a node or a Lit template. A string is never read as markup. */
  format?(value: unknown, record: Fields): unknown;
}

export interface ShownColumn extends TableColumn {
  readonly label: string;
  readonly width: number;
  readonly stored: ColumnDescription | undefined;
  readonly numeric: boolean;
  readonly sortable: boolean;
}

const WIDTHS: Partial<Record<ValueType['kind'], number>> = {
  boolean: 5,
  integer: 5.5,
  real: 6.5,
  decimal: 6.5,
  enum: 7,
  date: 8,
  datetime: 12.5,
};

export function shownColumns(
  table: TableDescription,
  given: readonly (string | TableColumn)[] | undefined,
  labels: Readonly<Record<string, string>> | undefined,
): ShownColumn[] {
  const meaningful = table.columns.filter((it) => !(it.generated && it.type.kind === 'text'));
  const all = given ?? [...meaningful.map(({ name }) => name), ...table.computed];
  return all.map((each) => {
    const column = typeof each === 'string' ? { name: each } : each;
    const { name, format }: TableColumn = column;
    const stored = table.columns.find((it) => it.name === name);
    if (!stored && !format && !table.computed.includes(name) && name !== '$type') {
      throw unknownColumn(table, name);
    }
    const type = stored?.reference ? undefined : stored?.type;
    const label = column.label ?? ownValue(labels, name) ?? labelOf(name, stored);
    return {
      ...column,
      label,
      stored,
      width: column.width ?? Math.max(WIDTHS[type?.kind ?? 'text'] ?? 11, label.length * 0.5 + 2.5),
      numeric: isNumeric(type) && !stored?.generated,
      // A reference would sort by its id, which is not what its cells show.
      sortable: type !== undefined && !['json', 'array', 'file', 'bytes'].includes(type.kind),
    };
  });
}
