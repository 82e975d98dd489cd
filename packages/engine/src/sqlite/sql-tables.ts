import { type Change, type ChangedTable, inverse } from '../changes/change.js';
import type { TableLayout } from '../schema/layout.js';
import type { Connection } from './connection.js';
import { createTable } from './ddl.js';
import { TableRows } from './table-rows.js';

/** The tables of one connection, as changes address them. */
export class SqlTables {
  readonly #rows = new Map<TableLayout, TableRows>();

  constructor(readonly connection: Connection) {}

  create(layout: TableLayout): void {
    for (const statement of createTable(layout)) this.connection.once(statement);
  }

  of({ layout }: ChangedTable): TableRows {
    let rows = this.#rows.get(layout);
    if (!rows) {
      rows = new TableRows(this.connection, layout);
      this.#rows.set(layout, rows);
    }
    return rows;
  }

  apply(change: Change): void {
    this.of(change.table).apply(change);
  }

  /**
   * Reverts changes, from the last to the first. Each step leads to a state that existed before, so
   * it cannot violate a unique key.
   */
  revert(changes: readonly Change[]): void {
    for (let at = changes.length - 1; at >= 0; at--) this.apply(inverse(changes[at]!));
  }
}
