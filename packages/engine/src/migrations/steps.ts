import type { Migration, Migrations } from '../api/migration.js';
import type { Sql, SqlValue } from '../api/sql.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { choices, show } from '../errors/wording.js';
import { bound, rowsAsObjects, sqlError, toSqlValue } from '../records/sql-text/sql-values.js';
import { exactJson } from '../schema/json-text.js';
import type { Stored } from '../schema/value-type.js';
import { quote } from '../sqlite/ddl.js';
import { checkSingle, refused, verbOf } from '../sqlite/statement-analysis.js';
import { type Drafts, emptyDraft, occupied, rowsOf } from './drafts.js';
import type { Subtypes } from './subtypes.js';

const REFUSED_VERBS = /^(BEGIN|COMMIT|END|ROLLBACK|SAVEPOINT|RELEASE|ATTACH|DETACH|VACUUM|PRAGMA)$/;

/**
 * What a step can do to the drafts. A rename or drop of something that is not there does nothing:
 * it may have come and gone in skipped versions. A misspelt one is still caught, as the table or
 * column that it meant is then left over, and the error lists what was not found.
 */
export class Steps implements Migration {
  #open: { readonly drafts: Drafts; readonly subtypes: Subtypes } | undefined;

  private constructor(
    drafts: Drafts,
    subtypes: Subtypes,
    readonly from: number,
  ) {
    this.#open = { drafts, subtypes };
  }

  /** The handle ends with the step. Later it would write to the live tables, past the journal. */
  static async run(
    step: Migrations[number],
    drafts: Drafts,
    subtypes: Subtypes,
    from: number,
  ): Promise<void> {
    const steps = new Steps(drafts, subtypes, from);
    try {
      await step(steps);
    } finally {
      steps.#open = undefined;
    }
  }

  renameTable(from: string, to: string): void {
    const drafts = this.#drafts;
    if (from === to) return;
    if (this.#subtypes.has(from))
      return this.#subtypes.rename(from, to, this.#subtypes.placeOf(from).table);
    if (!drafts.exists(from)) return this.#missed(from);
    const draft = drafts.tables.get(from) ?? emptyDraft();
    const isOther = from.toLowerCase() !== to.toLowerCase();
    if (isOther && (drafts.tables.get(to)?.source || drafts.hasRows(to)))
      throw occupied(`The table ${to}`, 'dropTable');
    // By way of a third name, as the two may differ in case alone.
    drafts.connection.once(`ALTER TABLE ${quote(from)} RENAME TO holdfast_renamed`);
    drafts.connection.once(`DROP TABLE IF EXISTS ${quote(to)}`);
    drafts.connection.once(`ALTER TABLE holdfast_renamed RENAME TO ${quote(to)}`);
    drafts.tables.delete(from);
    drafts.tables.set(to, draft);
    // Unused columns belong to the table that now has the old name, and hold its defaults.
    const own = drafts.columnsOf(to).filter((name) => !draft.unused.has(name));
    draft.unused.clear();
    drafts.rebuild(to, own.length > 0 ? own : drafts.columnsOf(to));
    drafts.addNewTables();
    this.#subtypes.rename(from, to, to);
  }

  renameColumn(owner: string, from: string, to: string): void {
    const drafts = this.#drafts;
    const { table } = this.#subtypes.placeOf(owner);
    const columns = drafts.columnsOf(table);
    const { origins, unused } = drafts.tables.get(table) ?? emptyDraft();
    if (from === to) return;
    if (!columns.includes(from) || unused.has(from)) return this.#missed(`${owner}.${from}`);
    if (origins.has(to)) throw occupied(`The column ${table}.${to}`, 'dropColumn');
    unused.delete(to);
    const sources = columns.filter((name) => name !== to);
    drafts.rebuild(
      table,
      sources.map((name) => (name === from ? to : name)),
      sources,
    );
    const origin = origins.get(from);
    origins.delete(from);
    if (origin) origins.set(to, origin);
  }

  dropTable(table: string): void {
    const root = this.#subtypes.placeOf(table).table;
    for (const column of this.#subtypes.drop(table)) this.dropColumn(root, column);
    if (root !== table) return;
    const drafts = this.#drafts;
    if (!drafts.tables.delete(table) && !drafts.exists(table)) return this.#missed(table);
    drafts.connection.once(`DROP TABLE IF EXISTS ${quote(table)}`);
    drafts.addNewTables();
  }

  dropColumn(owner: string, column: string): void {
    const { table } = this.#subtypes.placeOf(owner);
    const columns = this.#drafts.columnsOf(table);
    if (!columns.includes(column)) return this.#missed(`${owner}.${column}`);
    this.#drafts.rebuild(
      table,
      columns.filter((name) => name !== column),
    );
    this.#drafts.tables.get(table)?.origins.delete(column);
  }

  addColumn(owner: string, column: string, value: unknown = null): void {
    const { table, rows } = this.#subtypes.placeOf(owner);
    if (this.#use(table, column).includes(column)) return;
    const { connection } = this.#drafts;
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
    const { connection, tables } = this.#drafts;
    const { table, rows } = this.#subtypes.placeOf(owner);
    const names = this.#use(table, column);
    if (!names.includes(column)) {
      const message = `${table} has no column ${show(column)}. ${choices(names)}`;
      throw new HoldfastError('UNKNOWN_COLUMN', message, { table, field: column });
    }
    const origin = tables.get(table)?.origins.get(column);
    if (origin) origin.converted = true;
    if (!to) return;
    const update = `UPDATE ${quote(table)} SET ${quote(column)} = ? WHERE _rowid_ = ?`;
    for (const [rowid, values] of rowsOf(connection, quote(table), names, rows)) {
      const row = Object.fromEntries(names.map((name, at) => [name, values[at] as Stored]));
      connection.run(update, [this.#stored(table, column, to(row[column]!, row)), rowid]);
    }
  }

  query<Result>(statement: Sql): Result[] {
    const rows = this.#run(statement);
    return rowsAsObjects(
      statement.text,
      this.#drafts.connection.columnNames(statement.text),
      rows,
    ) as Result[];
  }

  execute(statement: Sql): number {
    this.#run(statement);
    return this.#drafts.connection.changes();
  }

  #run(statement: Sql): Stored[][] {
    const { connection } = this.#drafts;
    const { sql, values } = bound(statement);
    if (REFUSED_VERBS.test(verbOf(sql))) throw refused(sql, 'All steps run in one transaction.');
    this.#drafts.noteUse(sql);
    try {
      checkSingle(connection, sql);
      return connection.all(sql, values);
    } catch (thrown) {
      throw sqlError(thrown, sql);
    }
  }

  #missed(name: string): void {
    this.#drafts.notFound.push(name);
  }

  get #drafts(): Drafts {
    return this.#opened.drafts;
  }

  get #subtypes(): Subtypes {
    return this.#opened.subtypes;
  }

  get #opened(): { readonly drafts: Drafts; readonly subtypes: Subtypes } {
    if (this.#open) return this.#open;
    const message =
      'A migration step has ended, and its handle with it. Await all work inside the step.';
    throw new HoldfastError('BLOCK_ENDED', message);
  }

  /** Notes that a step works on a column. Returns all columns of its table, which must exist. */
  #use(table: string, column: string): string[] {
    const drafts = this.#drafts;
    if (drafts.exists(table)) {
      drafts.adopt(table);
      drafts.tables.get(table)?.unused.delete(column);
      return drafts.columnsOf(table);
    }
    const message = `There is no table ${show(table)}. ${choices(drafts.tables.keys())}`;
    throw new HoldfastError('UNKNOWN_TABLE', message, { table });
  }

  /** Objects and arrays are kept as JSON. Whether a value fits is judged after the last step. */
  #stored(table: string, field: string, value: unknown): Stored {
    const stored = value === null ? null : (toSqlValue(value) ?? exactJson(value));
    if (stored !== undefined) return stored;
    const message = `${table}.${field} cannot hold ${show(value)}.`;
    throw new HoldfastError('VALIDATION', message, { table, field, value });
  }
}
