import {
  checkOwnColumns,
  type ColumnModel,
  dangling,
  isMark,
  type Key,
  sameStored,
  type Stored,
  type StoredRow,
  type TableModel,
} from '../../../engine/src/internal.js';
import { SCOPE } from '../postgres/names.js';
import type { Pipeline } from '../postgres/postgres.js';
import type { AppTable, SqlColumn } from '../tables/app-table.js';
import type { Catalogue } from '../tables/catalogue.js';
import type { ScopeRows } from '../tables/scope-rows.js';
import type { ScopeDefaults } from '../writing/scope-defaults.js';

const PAGE_ROWS = 1000;
const PAGE_BYTES = 16 * 1024 * 1024;

/** Takes each of a scope's rows through the schema's types, and fills the columns that were added. */
export async function settleRows(
  table: AppTable,
  added: readonly SqlColumn[],
  rows: ScopeRows,
  defaults: ScopeDefaults,
): Promise<void> {
  const { model } = table;
  const empty = model.columns.filter((column) => added.includes(table.partsOf([column])[0]!));
  const isDue = ({ position }: ColumnModel, row: StoredRow): boolean =>
    row[position] !== null && added.some(({ source }) => source.position === position);

  for (let after: Key | undefined; ;) {
    const page = await rows.page(model, after, PAGE_ROWS, PAGE_BYTES);
    if (page.length === 0) return;
    for (const before of page) {
      const row = await settled(model, before, empty, defaults);
      const changed = model.columns.filter(
        (column) =>
          isDue(column, row) || !sameStored(before[column.position], row[column.position]),
      );
      if (changed.length > 0) rows.overwrite(model, changed, row);
    }
    after = model.keyOf(page.at(-1)!);
  }
}

async function settled(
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

/** Looks in all scopes for a row that refers to nothing in its own. */
export async function checkAllReferences(
  sql: Pipeline,
  catalogue: Catalogue,
  child: AppTable,
): Promise<void> {
  for (const reference of child.model.references) {
    const { parent, target } = reference;
    const table = catalogue.of(parent);
    const column = `child.${child.compared(reference.column)}`;
    const ofType = target.isSubtype ? `AND ${table.compared(parent.typeColumn!)} = ANY($1)` : '';
    const [orphan] = await sql.rows<[string]>(
      `SELECT ${column}::text FROM ${child.name} child WHERE ${column} IS NOT NULL AND NOT EXISTS (
         SELECT FROM ${table.name} parent WHERE ${SCOPE} = child.${SCOPE}
           AND ${table.compared(parent.keyColumns[0]!)} = ${column} ${ofType}) LIMIT 1`,
      target.isSubtype ? [[...target.types.keys()]] : [],
    );
    if (orphan) throw dangling(reference, orphan[0], false);
  }
}
