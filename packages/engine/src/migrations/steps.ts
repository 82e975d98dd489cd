import type { Migration, Migrations } from '../api/migration.js';
import type { Sql, SqlValue } from '../api/sql.js';
import { Proxyable, runUnproxied } from '../data/behind-proxy.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { choices, show } from '../errors/wording.js';
import { bound, rowsAsObjects, sqlError, toSqlValue } from '../records/sql-text/sql-values.js';
import { exactJson } from '../schema/json-text.js';
import type { Stored } from '../schema/value-type.js';
import { quote } from '../sqlite/ddl.js';
import { checkSingle, refused, verbOf } from '../sqlite/statement-analysis.js';
import { type StagingTables, emptyStagingTable, alreadyHasData } from './staging-tables.js';
import type { Subtypes } from './subtypes.js';

const REFUSED_VERBS = /^(BEGIN|COMMIT|END|ROLLBACK|SAVEPOINT|RELEASE|ATTACH|DETACH|VACUUM|PRAGMA)$/;

/**
 * What a step can do to the staging tables. A rename or drop of something that is not there does
 * nothing, because it may have existed only in skipped versions. A misspelt name is still caught:
 * the intended table or column is then left over, and the error lists what was not found.
 */
export class Steps extends Proxyable implements Migration {
  #open: { readonly staging: StagingTables; readonly subtypes: Subtypes } | undefined;

  static {
    runUnproxied(this.prototype);
  }

  private constructor(
    staging: StagingTables,
    subtypes: Subtypes,
    readonly from: number,
  ) {
    super();
    this.#open = { staging, subtypes };
  }

  /**
   * The handle is closed when the step ends. A later call would write to the live tables and bypass
   * the journal.
   */
  static async run(
    step: Migrations[number],
    staging: StagingTables,
    subtypes: Subtypes,
    from: number,
  ): Promise<void> {
    const steps = new Steps(staging, subtypes, from);
    try {
      await step(steps);
    } finally {
      steps.#open = undefined;
    }
  }

  renameTable(from: string, to: string): void {
    const staging = this.#staging;
    if (from === to) return;
    if (this.#subtypes.has(from))
      return this.#subtypes.rename(from, to, this.#subtypes.placeOf(from).table);
    if (!staging.exists(from)) return this.#missed(from);
    const staged = staging.tables.get(from) ?? emptyStagingTable();
    const isOther = from.toLowerCase() !== to.toLowerCase();
    if (isOther && (staging.tables.get(to)?.source || staging.hasRows(to)))
      throw alreadyHasData(`The table ${to}`, 'dropTable');
    // The rename goes through a third name, because the two names may differ only in case.
    staging.connection.once(`ALTER TABLE ${quote(from)} RENAME TO holdfast_renamed`);
    staging.connection.once(`DROP TABLE IF EXISTS ${quote(to)}`);
    staging.connection.once(`ALTER TABLE holdfast_renamed RENAME TO ${quote(to)}`);
    staging.tables.delete(from);
    staging.tables.set(to, staged);
    // Unused columns belong to the table that now has the old name, and hold its defaults.
    const own = staging.columnsOf(to).filter((name) => !staged.unused.has(name));
    staged.unused.clear();
    staging.rebuild(to, own.length > 0 ? own : staging.columnsOf(to));
    staging.addNewTables();
    this.#subtypes.rename(from, to, to);
  }

  renameColumn(owner: string, from: string, to: string): void {
    const staging = this.#staging;
    const { table } = this.#subtypes.placeOf(owner);
    const columns = staging.columnsOf(table);
    const { origins, unused } = staging.tables.get(table) ?? emptyStagingTable();
    if (from === to) return;
    if (!columns.includes(from) || unused.has(from)) return this.#missed(`${owner}.${from}`);
    if (origins.has(to)) throw alreadyHasData(`The column ${table}.${to}`, 'dropColumn');
    unused.delete(to);
    const origin = origins.get(from);
    origins.delete(from);
    if (origin) origins.set(to, origin);
    const sources = columns.filter((name) => name !== to);
    staging.rebuild(
      table,
      sources.map((name) => (name === from ? to : name)),
      sources,
    );
  }

  dropTable(table: string): void {
    const root = this.#subtypes.placeOf(table).table;
    for (const column of this.#subtypes.drop(table)) this.dropColumn(root, column);
    if (root !== table) return;
    const staging = this.#staging;
    if (!staging.tables.delete(table) && !staging.exists(table)) return this.#missed(table);
    staging.connection.once(`DROP TABLE IF EXISTS ${quote(table)}`);
    staging.addNewTables();
  }

  dropColumn(owner: string, column: string): void {
    const { table } = this.#subtypes.placeOf(owner);
    const columns = this.#staging.columnsOf(table);
    if (!columns.includes(column)) return this.#missed(`${owner}.${column}`);
    this.#staging.tables.get(table)?.origins.delete(column);
    this.#staging.rebuild(
      table,
      columns.filter((name) => name !== column),
    );
  }

  addColumn(owner: string, column: string, value: unknown = null): void {
    const { table, rows } = this.#subtypes.placeOf(owner);
    if (this.#use(table, column).includes(column)) return;
    const { connection } = this.#staging;
    connection.once(`ALTER TABLE ${quote(table)} ADD COLUMN ${quote(column)}`);
    connection.once(`UPDATE ${quote(table)} SET ${quote(column)} = ? WHERE ${rows}`, [
      this.#stored(table, column, value),
    ]);
  }

  convert(
    owner: string,
    column: string,
    to?: (value: SqlValue, row: Record<string, SqlValue>) => unknown,
  ): void {
    const staging = this.#staging;
    const { table, rows } = this.#subtypes.placeOf(owner);
    const names = this.#use(table, column);
    if (!names.includes(column)) {
      const message = `${table} has no column ${show(column)}. ${choices(names)}`;
      throw new HoldfastError('UNKNOWN_COLUMN', message, { table, field: column });
    }
    const origin = staging.tables.get(table)?.origins.get(column);
    if (origin) origin.converted = true;
    if (!to) return;
    const write = staging.writerOf(table, column);
    for (const [rowid, values] of staging.rowsOf(table, names, rows)) {
      const row = Object.fromEntries(names.map((name, at) => [name, values[at] as Stored]));
      write(rowid, this.#stored(table, column, to(row[column]!, row)));
    }
  }

  query<Result>(statement: Sql): Result[] {
    const rows = this.#run(statement);
    return rowsAsObjects(
      statement.text,
      this.#staging.connection.columnNames(statement.text),
      rows,
    ) as Result[];
  }

  execute(statement: Sql): number {
    this.#run(statement);
    return this.#staging.connection.changes();
  }

  #run(statement: Sql): Stored[][] {
    const { connection } = this.#staging;
    const { sql, values } = bound(statement);
    if (REFUSED_VERBS.test(verbOf(sql))) throw refused(sql, 'All steps run in one transaction.');
    this.#staging.noteUse(sql);
    try {
      checkSingle(connection, sql);
      return connection.all(sql, values);
    } catch (thrown) {
      throw sqlError(thrown, sql);
    }
  }

  #missed(name: string): void {
    this.#staging.notFound.push(name);
  }

  get #staging(): StagingTables {
    return this.#opened.staging;
  }

  get #subtypes(): Subtypes {
    return this.#opened.subtypes;
  }

  get #opened(): { readonly staging: StagingTables; readonly subtypes: Subtypes } {
    if (this.#open) return this.#open;
    const message =
      'A migration step has ended, and its handle with it. Await all work inside the step.';
    throw new HoldfastError('BLOCK_ENDED', message);
  }

  /** Notes that a step works on a column. Returns all columns of its table, which must exist. */
  #use(table: string, column: string): string[] {
    const staging = this.#staging;
    if (staging.exists(table)) {
      staging.adopt(table);
      staging.tables.get(table)?.unused.delete(column);
      return staging.columnsOf(table);
    }
    const message = `There is no table ${show(table)}. ${choices(staging.tables.keys())}`;
    throw new HoldfastError('UNKNOWN_TABLE', message, { table });
  }

  /**
   * Objects and arrays are kept as JSON. Values are checked against their columns after the last
   * step.
   */
  #stored(table: string, field: string, value: unknown): Stored {
    const stored = value === null ? null : (toSqlValue(value) ?? exactJson(value));
    if (stored !== undefined) return stored;
    const message = `${table}.${field} cannot hold ${show(value)}.`;
    throw new HoldfastError('VALIDATION', message, { table, field, value });
  }
}
