import type { Sql, SqlValue } from './sql.js';

/**
 * What a migration step works with. The tables have no constraints while steps run, and hold the
 * columns of the old schema as well as those that the new one adds. Values are as SQL sees them.
 */
export interface Migration {
  /** The version that the tables come from: the stored one, or the last of `earlierSchemas` that they passed. */
  readonly from: number;
  renameTable(from: string, to: string): void;
  renameColumn(table: string, from: string, to: string): void;
  /** Confirms that a table's data may be dropped. Does nothing if the table never existed. */
  dropTable(table: string): void;
  /** Confirms that a column's data may be dropped. Does nothing if the column never existed. */
  dropColumn(table: string, column: string): void;
  /** Ensures that a column exists for this step, though the current schema no longer has it. */
  addColumn(table: string, column: string, value?: SqlValue | boolean | Date): void;
  /** Replaces each value of a column. A change of type needs this; leave `to` out if values fit. */
  convert(
    table: string,
    column: string,
    to?: (value: SqlValue, row: Record<string, SqlValue>) => unknown,
  ): void;
  query<Result = Record<string, SqlValue>>(statement: Sql): Result[];
  /** Runs any one statement but transaction control. Returns the rows changed. */
  execute(statement: Sql): number;
}

/** The step that leads to each version, for the versions that need one. */
export type Migrations = Readonly<Record<number, (migration: Migration) => unknown>>;
