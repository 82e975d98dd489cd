import { hasDefault } from '../../rules/defaults.js';
import { isMark } from '../../schema/layout.js';
import type { ColumnModel, TableModel } from '../../schema/table-model.js';
import type { Stored, StoredRow } from '../../schema/value-type.js';
import type { CapturedRow } from '../../sqlite/change-capture.js';
import { quote } from '../../sqlite/ddl.js';
import type { DataContext } from '../workspace/data-context.js';
import type { Workspace } from '../workspace/workspace.js';
import { fromSqlText } from './column-values.js';

/** What SQLite shows for an integer key that it has yet to number. */
export const UNNUMBERED = -1;

/**
 * Turns a row that SQLite wrote in a rehearsal into the row that the writer will store. It puts
 * values in their stored form, and adds the defaults that SQLite could not ask for. An invalid
 * value is left as it is, because a write trigger may still correct it.
 */
export function completeRow(
  { model, defaults, workspace }: DataContext,
  { table: name, before, after, assigned }: CapturedRow,
  asked: StoredRow,
): StoredRow {
  const table = model.tables.get(name)!;
  const row = [...after!];
  for (const position of assigned ?? row.keys()) {
    const column = table.columns[position]!;
    const stored = row[position] as Stored;
    if (stored === null) continue;
    row[position] = encoded(table, column, () => fromSqlText(table, column, stored), stored);
  }

  const type = typeInSql(table, row);
  if (!before && type) {
    // SQLite numbers an integer key by itself, and never asks for its default.
    const [key] = table.keyColumns as [ColumnModel];
    if (asked[key.position] === UNNUMBERED && hasDefault(key)) {
      if (row[key.position] === UNNUMBERED) checkKeyWasGiven(workspace, table, key);
      else row[key.position] = table.encode(key, defaults.of(table, key));
    }

    for (const { name: field, position } of defaults.postponed) {
      const column = type.findColumn(field);
      if (!column || isMark(column)) continue;
      const value = defaults.of(type, column);
      row[position] = encoded(table, column, () => value, null);
    }
    // This sets the hidden columns that keep a unique key to a subtype.
    if (type !== table) {
      const marked = type.rowOf(() => null);
      for (const { position } of table.columns.filter(isMark)) row[position] = marked[position]!;
    }
  }
  defaults.noteRehearsed(assigned?.map((at) => table.columns[at]!) ?? table.columns, row);
  return row;
}

/**
 * SQLite gives a row the greatest key plus one. If the greatest is -2, a key that was left out
 * cannot be told from a given key of -1.
 */
function checkKeyWasGiven(workspace: Workspace, table: TableModel, key: ColumnModel): void {
  const name = quote(key.name);
  const greatest = `SELECT max(${name}) FROM ${quote(table.name)} WHERE ${name} <> ${UNNUMBERED}`;
  workspace.each([table], greatest, [], ([other]) => {
    if (other !== UNNUMBERED - 1) return;
    const problem = 'cannot be told from a key that was left out, as it is -1. Use create().';
    throw table.invalid(key.name, UNNUMBERED, problem);
  });
}

/** The table or subtype of an unchecked row. It is undefined if the row's `$type` names none. */
export function typeInSql(table: TableModel, row: StoredRow): TableModel | undefined {
  return table.typeColumn ? table.types.get(row[table.typeColumn.position] as string) : table;
}

/** The stored form of a value, or `otherwise` if it is invalid. */
function encoded(
  table: TableModel,
  column: ColumnModel,
  valueOf: () => unknown,
  otherwise: Stored,
): Stored {
  try {
    return table.encode(column, valueOf());
  } catch {
    return otherwise;
  }
}
