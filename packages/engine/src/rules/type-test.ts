import { TYPE } from '../schema/layout.js';
import type { TableModel } from '../schema/table-model.js';
import { literal, quote } from '../sqlite/ddl.js';

/** The SQL condition for the rows of a family that have one of these types. */
export const typeAmong = (names: Iterable<string>): string =>
  `${quote(TYPE)} IN (${Array.from(names, literal).join(', ')})`;

/** Narrows an SQL condition on a table's storage to that table's records. */
export const ofType = (table: TableModel, condition: string): string =>
  table.isSubtype ? `(${condition} AND ${typeAmong(table.types.keys())})` : condition;
