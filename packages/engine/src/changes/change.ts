import type { Key, TableLayout } from '../schema/layout.js';
import type { Stored, StoredRow } from '../schema/value-type.js';

/**
 * What happened to one row: a create has no `before`, a delete no `after`. Every write becomes
 * changes, whatever made it, and undo, replay, the journal and the bus read nothing else.
 */
export interface Change<Table extends ChangedTable = ChangedTable> {
  readonly table: Table;
  readonly key: Key;
  readonly before: StoredRow | undefined;
  readonly after: StoredRow | undefined;
  /** The amounts that were added to columns, by their names, so that a hub can add them too. */
  readonly increments?: Readonly<Record<string, Stored>>;
}

export interface ChangedTable {
  readonly layout: TableLayout;
}

export function inverse<Table extends ChangedTable>(change: Change<Table>): Change<Table> {
  return { table: change.table, key: change.key, before: change.after, after: change.before };
}
