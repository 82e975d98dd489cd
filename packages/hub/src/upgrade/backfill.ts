import {
  checkOwnColumns,
  type ColumnModel,
  isMark,
  type Key,
  sameStored,
  type Stored,
  type StoredRow,
  type TableModel,
} from '../../../engine/src/internal.js';
import type { AppTable, SqlColumn } from '../tables/app-table.js';
import type { ScopeRows } from '../tables/scope-rows.js';
import type { ScopeDefaults } from '../writing/scope-defaults.js';

const PAGE_ROWS = 1000;
const PAGE_BYTES = 16 * 1024 * 1024;

/**
 * Validates each of a scope's rows against the schema, rewrites values whose stored form has
 * changed, and fills the columns that were added.
 */
export async function backfillRows(
  table: AppTable,
  added: readonly SqlColumn[],
  rows: ScopeRows,
  defaults: ScopeDefaults,
): Promise<void> {
  const { model } = table;
  const empty = model.columns.filter((column) => added.includes(table.partsOf([column])[0]!));
  const fillsAddedColumn = ({ position }: ColumnModel, row: StoredRow): boolean =>
    row[position] !== null && added.some(({ source }) => source.position === position);

  let after: Key | undefined;
  for (;;) {
    const page = await rows.page(model, after, PAGE_ROWS, PAGE_BYTES);
    if (page.length === 0) return;
    for (const before of page) {
      const row = await upgradedRow(model, before, empty, defaults);
      const changed = model.columns.filter(
        (column) =>
          fillsAddedColumn(column, row) ||
          !sameStored(before[column.position], row[column.position]),
      );
      if (changed.length > 0) rows.overwrite(model, changed, row);
    }
    after = model.keyOf(page.at(-1)!);
  }
}

async function upgradedRow(
  table: TableModel,
  row: StoredRow,
  empty: readonly ColumnModel[],
  defaults: ScopeDefaults,
): Promise<StoredRow> {
  const type = table.typeNamed((table.typeColumn && row[table.typeColumn.position]) ?? undefined);
  if (type !== table) checkOwnColumns(type, row);
  const filled = [...row];
  for (const { name, position } of empty.filter((column) => !isMark(column))) {
    const column = type.findColumn(name);
    if (column) filled[position] = await defaults.of(type, column);
  }
  return type.rowOf((column) =>
    type.encode(column, type.decodeValue(column, filled[column.position] as Stored)),
  );
}
