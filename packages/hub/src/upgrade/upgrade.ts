import { HoldfastError } from '../../../engine/src/index.js';
import {
  hasDefault,
  isMark,
  type Layout,
  messageOf,
  tableDifferences,
  type TableLayout,
} from '../../../engine/src/internal.js';
import type { Step } from '../api/versions.js';
import { scopeNames } from '../log/scopes.js';
import { fitted, quote, SCOPE } from '../postgres/names.js';
import type { Pipeline } from '../postgres/postgres.js';
import type { AppTable, SqlColumn } from '../tables/app-table.js';
import type { Catalogue } from '../tables/catalogue.js';
import { ScopeRows } from '../tables/scope-rows.js';
import { ScopeDefaults } from '../writing/scope-defaults.js';
import { leftovers, lossesFrom } from './losses.js';
import { checkAllReferences, settleRows } from './settle.js';
import {
  columnDefinition,
  createTable,
  derivedColumns,
  indexStatements,
  keyColumns,
  keyDefinition,
  type Shape,
  shapesIn,
} from './table-shape.js';

/** Brings the tables from a stored layout to the hub's, within the caller's transaction. */
export class Upgrade {
  readonly #version: number;
  /** With a migration nothing can be assumed of the tables, and old changes mean something else. */
  readonly #migrates: boolean;

  constructor(
    readonly sql: Pipeline,
    readonly catalogue: Catalogue,
    readonly stored: Layout,
    readonly steps: readonly Step[],
  ) {
    this.#version = catalogue.model.layout.version;
    this.#migrates = steps.length > 0;
  }

  async run(): Promise<void> {
    const { sql, catalogue, stored } = this;
    if (!this.#migrates) this.#refuse(lossesFrom(stored, catalogue));
    // Waits for the requests under way. Those that follow wait, and then find another version.
    sql.send(`LOCK TABLE ${catalogue.own.scopes} IN ACCESS EXCLUSIVE MODE`);
    if (this.#migrates) await this.#migrate();
    const shapes = await shapesIn(sql, catalogue.databaseSchema);
    if (this.#migrates) this.#refuse(leftovers(stored, catalogue, shapes));
    await this.#doing('on the data', () => this.#conform(shapes));
    this.#markLogs();
  }

  async #migrate(): Promise<void> {
    const { sql, stored } = this;
    const schema = quote(this.catalogue.databaseSchema);
    // What the hub has derived would be in a step's way, and stale after it.
    const shapes = await shapesIn(sql, this.catalogue.databaseSchema);
    for (const table of stored.tables) {
      this.#dropIndexes(shapes.get(fitted(table.name))?.indexes ?? []);
      this.#dropColumns(`${schema}.${quote(fitted(table.name))}`, derivedColumns(table));
    }
    await sql.rows(
      `SELECT set_config('search_path', $1 || ', ' || current_setting('search_path'), true)`,
      [schema],
    );
    for (const [version, { alter }] of this.steps) {
      await this.#doing(`in the step for version ${version}`, async () => {
        await alter?.((text, values = []) => sql.connection.objects(text, values));
        // This fails if the step has caught the error of a statement, or has not awaited it.
        await sql.rows('SELECT 1');
      });
    }
  }

  async #conform(shapes: ReadonlyMap<string, Shape>): Promise<void> {
    const { sql, catalogue } = this;
    const changed = new Map<AppTable, Shape>();
    const unsettled = new Map<AppTable, SqlColumn[]>();
    for (const table of catalogue.tables) {
      const old = this.stored.tables.find(({ name }) => name === table.model.name);
      const shape = old || this.#migrates ? shapes.get(fitted(table.model.name)) : undefined;
      if (!shape) {
        sql.send(createTable(table, this.#version));
        for (const statement of indexStatements(table).values()) sql.send(statement);
      } else if (this.#migrates || tableDifferences(old!, table.model.layout).length > 0) {
        const added = this.#reshape(table, shape, old);
        changed.set(table, shape);
        if (this.#migrates || concernsRows(table, old!, added)) unsettled.set(table, added);
      }
    }

    for (const scope of unsettled.size > 0 ? await scopeNames(sql, catalogue) : []) {
      const rows = new ScopeRows(sql, catalogue, scope);
      const defaults = new ScopeDefaults(rows);
      for (const [table, added] of unsettled) await settleRows(table, added, rows, defaults);
    }
    for (const [table, shape] of changed) this.#constrain(table, shape);
    // A change of subtypes can strand the references of a table that has not changed itself.
    for (const table of catalogue.tables) {
      const parents = table.model.references.map(({ parent }) => catalogue.of(parent));
      if (changed.has(table) || parents.some((parent) => unsettled.has(parent)))
        await checkAllReferences(sql, catalogue, table);
    }
    await sql.settle();
  }

  /** Gives a table its columns and its key. Returns the new columns, which are empty. */
  #reshape(table: AppTable, shape: Shape, old: TableLayout | undefined): SqlColumn[] {
    const alter = (action: string): void => this.sql.send(`ALTER TABLE ${table.name} ${action}`);
    const indexes = indexStatements(table);
    this.#dropIndexes(shape.indexes.filter((name) => !indexes.has(name)));
    const isGone = (name: string): boolean => !table.columns.some((it) => it.name === name);
    this.#dropColumns(table.name, old ? derivedColumns(old).filter(isGone) : []);

    const added = table.columns.filter(({ name }) => !shape.columns.has(name));
    for (const column of added) alter(`ADD COLUMN ${columnDefinition(table, column)}`);
    if (JSON.stringify(shape.key?.columns) !== JSON.stringify(keyColumns(table))) {
      if (shape.key) alter(`DROP CONSTRAINT ${quote(shape.key.name)}`);
      alter(`ADD ${keyDefinition(table, this.#version)}`);
    }
    return added;
  }

  #constrain(table: AppTable, shape: Shape): void {
    for (const { name, source } of table.columns) {
      if (source.nullable !== (shape.columns.get(name)?.notNull ?? false)) continue;
      const action = source.nullable ? 'DROP' : 'SET';
      this.sql.send(`ALTER TABLE ${table.name} ALTER ${quote(name)} ${action} NOT NULL`);
    }
    for (const [name, statement] of indexStatements(table)) {
      if (!shape.indexes.includes(name)) this.sql.send(statement);
    }
  }

  /**
   * Puts an empty commit in each log, and its floor there. Every older cursor then leads to a
   * snapshot, also one that was at the head: its device has filled new columns in its own way.
   */
  #markLogs(): void {
    const { own } = this.catalogue;
    if (this.#migrates) this.sql.send(`TRUNCATE ${own.traces}`);
    this.sql.send(
      `WITH scopes AS (
         UPDATE ${own.scopes} SET head = head + 1, head_id = gen_random_uuid(), floor = head + 1,
           traced_after = ${this.#migrates ? 'head + 1' : 'traced_after'}
         RETURNING ${SCOPE}, head AS seq, head_id AS id
       ), receipts AS (
         INSERT INTO ${own.receipts} (${SCOPE}, id, seq) SELECT ${SCOPE}, id, seq FROM scopes
       )
       INSERT INTO ${own.commits} (${SCOPE}, seq, id, "user", time, bytes, entry)
       SELECT ${SCOPE}, seq, id, '', now(), octet_length(entry::text), entry
       FROM scopes, json_build_object('seq', seq, 'id', id, 'name', $1::text, 'user', '',
         'time', floor(extract(epoch FROM now()) * 1000), 'edits', json_build_array()) entry`,
      [`upgrade to version ${this.#version}`],
    );
  }

  #dropIndexes(names: readonly string[]): void {
    const schema = quote(this.catalogue.databaseSchema);
    for (const name of names) this.sql.send(`DROP INDEX ${schema}.${quote(name)}`);
  }

  #dropColumns(table: string, names: readonly string[]): void {
    for (const name of names) this.sql.send(`ALTER TABLE ${table} DROP IF EXISTS ${quote(name)}`);
  }

  #refuse(differences: readonly string[]): void {
    if (differences.length === 0) return;
    throw new HoldfastError(
      'SCHEMA_MISMATCH',
      `The hub's database cannot go from version ${this.stored.version} to ${this.#version}: ${differences.join('; ')}. See to that in the hub's migrations. Nothing was changed.`,
      { differences },
    );
  }

  async #doing(what: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (cause) {
      throw new HoldfastError(
        'MIGRATION_FAILED',
        `The hub's upgrade from version ${this.stored.version} to ${this.#version} failed ${what}, and nothing was changed: ${messageOf(cause)}`,
        { cause },
      );
    }
  }
}

/** Whether rows have to be read. A new index, or a new column that stays null, is no reason. */
function concernsRows({ model }: AppTable, old: TableLayout, added: readonly SqlColumn[]): boolean {
  const staysNull = ({ source }: SqlColumn): boolean =>
    source.nullable && !hasDefault(source) && !isMark(source);
  const { columns, subtypes } = model.layout;
  const kept = columns.filter(({ name }) => old.columns.some((it) => it.name === name));
  return (
    !added.every(staysNull) || tableDifferences(old, { ...old, columns: kept, subtypes }).length > 0
  );
}
