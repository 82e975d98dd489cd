import { type Change, inverse } from '../../changes/change.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import type { TableModel } from '../../schema/table-model.js';
import { Connection } from '../../sqlite/connection.js';
import type { Heap } from '../../sqlite/heap.js';
import { SqlTables } from '../../sqlite/sql-tables.js';

/**
 * One context's temp tables, in a SQLite database of their own. On the shared connection they would
 * be rolled back and replayed with every switch between contexts.
 */
export class TempTables {
  readonly tables: SqlTables;
  /** The changes since the transaction began. */
  readonly changes: Change<TableModel>[] = [];

  constructor(heap: Heap, model: SchemaModel) {
    this.tables = new SqlTables(new Connection(heap));
    // This is never committed. The database ends with its context, and undo applies inverse
    // changes.
    this.tables.connection.run('BEGIN');
    for (const table of model.tables.values()) if (table.temp) this.tables.create(table.layout);
  }

  apply(change: Change<TableModel>): void {
    this.tables.apply(change);
    this.changes.push(change);
  }

  /** Undoes the changes from `position` on. Returns the inverse changes that it applied. */
  undo(position: number, evenNoUndo: boolean): Change<TableModel>[] {
    const undone = this.changes
      .splice(position)
      .filter(({ table }) => evenNoUndo || table.spec.temp !== 'noUndo')
      .reverse()
      .map(inverse);
    for (const change of undone) this.tables.apply(change);
    return undone;
  }
}
