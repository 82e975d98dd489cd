import { HoldfastError } from '../../../engine/src/index.js';
import {
  hasDefault,
  isMark,
  type Layout,
  messageOf,
  tableDifferences,
  type TableLayout,
} from '../../../engine/src/internal.js';
import type { MigrationStep } from '../api/versions.js';
import { scopeNames } from '../log/scopes.js';
import { quote, SCOPE, shortenedName } from '../postgres/names.js';
import type { Pipeline } from '../postgres/postgres.js';
import type { AppTable, SqlColumn } from '../tables/app-table.js';
import type { Catalogue } from '../tables/catalogue.js';
import { ScopeRows } from '../tables/scope-rows.js';
import { ScopeDefaults } from '../writing/scope-defaults.js';
import { backfillRows } from './backfill.js';
import { checkAllReferences } from './check-references.js';
import { leftovers, lossesFrom } from './losses.js';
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
  /**
   * A migration can change the tables in any way, so all of them are checked, and the old traces no
   * longer apply.
   */
  readonly #hasMigrations: boolean;

  constructor(
    readonly sql: Pipeline,
    readonly catalogue: Catalogue,
    readonly stored: Layout,
    readonly steps: readonly MigrationStep[],
  ) {
    this.#version = catalogue.model.layout.version;
    this.#hasMigrations = steps.length > 0;
  }

  async run(): Promise<void> {
    const { sql, catalogue, stored } = this;
    if (!this.#hasMigrations) this.#throwIfAny(lossesFrom(stored, catalogue));
    // This waits for running requests. Later requests wait for the upgrade, and then see the new
    // version.
    sql.send(`LOCK TABLE ${catalogue.own.scopes} IN ACCESS EXCLUSIVE MODE`);
    if (this.#hasMigrations) await this.#migrate();
    const shapes = await shapesIn(sql, catalogue.databaseSchema);
    if (this.#hasMigrations) this.#throwIfAny(leftovers(stored, catalogue, shapes));
    await this.#runPhase('on the data', () => this.#matchSchema(shapes));
    this.#requireSnapshots();
  }

  async #migrate(): Promise<void> {
    const { sql, stored } = this;
    const schema = quote(this.catalogue.databaseSchema);
    // The hub's indexes and derived columns could block a step, and would be out of date after it.
    const shapes = await shapesIn(sql, this.catalogue.databaseSchema);
    for (const table of stored.tables) {
      this.#dropIndexes(shapes.get(shortenedName(table.name))?.indexes ?? []);
      this.#dropColumns(`${schema}.${quote(shortenedName(table.name))}`, derivedColumns(table));
    }
    await sql.rows(
      `SELECT set_config('search_path', $1 || ', ' || current_setting('search_path'), true)`,
      [schema],
    );
    for (const [version, { alter }] of this.steps) {
      await this.#runPhase(`in the step for version ${version}`, async () => {
        await alter?.((text, values = []) => sql.connection.objects(text, values));
        // This fails if the step has caught the error of a statement, or has not awaited it.
        await sql.rows('SELECT 1');
      });
    }
  }

  async #matchSchema(shapes: ReadonlyMap<string, Shape>): Promise<void> {
    const { sql, catalogue } = this;
    const changed = new Map<AppTable, Shape>();
    const toBackfill = new Map<AppTable, SqlColumn[]>();
    for (const table of catalogue.tables) {
      const old = this.stored.tables.find(({ name }) => name === table.model.name);
      const shape =
        old || this.#hasMigrations ? shapes.get(shortenedName(table.model.name)) : undefined;
      if (!shape) {
        sql.send(createTable(table, this.#version));
        for (const statement of indexStatements(table).values()) sql.send(statement);
      } else if (this.#hasMigrations || tableDifferences(old!, table.model.layout).length > 0) {
        const added = this.#reshape(table, shape, old);
        changed.set(table, shape);
        if (this.#hasMigrations || needsBackfill(table, old!, added)) toBackfill.set(table, added);
      }
    }

    for (const scope of toBackfill.size > 0 ? await scopeNames(sql, catalogue) : []) {
      const rows = new ScopeRows(sql, catalogue, scope);
      const defaults = new ScopeDefaults(rows);
      for (const [table, added] of toBackfill) await backfillRows(table, added, rows, defaults);
    }
    for (const [table, shape] of changed) this.#applyConstraints(table, shape);
    // A change of subtypes can invalidate the references of a table that has not changed itself.
    for (const table of catalogue.tables) {
      const parents = table.model.references.map(({ parent }) => catalogue.of(parent));
      if (changed.has(table) || parents.some((parent) => toBackfill.has(parent)))
        await checkAllReferences(sql, catalogue, table);
    }
    await sql.drain();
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

  #applyConstraints(table: AppTable, shape: Shape): void {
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
   * Appends an empty commit to each log, and moves the log's floor to it. Every device then needs a
   * snapshot. That includes a device that was up to date, because it may have filled new columns
   * with other values than the hub.
   */
  #requireSnapshots(): void {
    const { own } = this.catalogue;
    if (this.#hasMigrations) this.sql.send(`TRUNCATE ${own.traces}`);
    this.sql.send(
      `WITH scopes AS (
         UPDATE ${own.scopes} SET head = head + 1, head_id = gen_random_uuid(), floor = head + 1,
           traced_after = ${this.#hasMigrations ? 'head + 1' : 'traced_after'}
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

  #throwIfAny(differences: readonly string[]): void {
    if (differences.length === 0) return;
    throw new HoldfastError(
      'SCHEMA_MISMATCH',
      `The hub's database cannot go from version ${this.stored.version} to ${this.#version}: ${differences.join('; ')}. See to that in the hub's migrations. Nothing was changed.`,
      { differences },
    );
  }

  async #runPhase(what: string, work: () => Promise<void>): Promise<void> {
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

/**
 * Whether the rows must be read and rewritten. A new index, or a new column that stays null, does
 * not require that.
 */
function needsBackfill(
  { model }: AppTable,
  old: TableLayout,
  added: readonly SqlColumn[],
): boolean {
  const staysNull = ({ source }: SqlColumn): boolean =>
    source.nullable && !hasDefault(source) && !isMark(source);
  const { columns, subtypes } = model.layout;
  const kept = columns.filter(({ name }) => old.columns.some((it) => it.name === name));
  return (
    !added.every(staysNull) || tableDifferences(old, { ...old, columns: kept, subtypes }).length > 0
  );
}
