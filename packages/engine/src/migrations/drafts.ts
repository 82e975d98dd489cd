import { HoldfastError } from '../errors/holdfast-error.js';
import type { ColumnLayout, TableLayout } from '../schema/layout.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { Stored } from '../schema/value-type.js';
import type { Connection } from '../sqlite/connection.js';
import { defaultClause, dropSideTables, nameList, quote } from '../sqlite/ddl.js';
import { asWritten } from '../sqlite/negative-zeros.js';

/** Where a column of a draft comes from. One that is in no draft's list was added on the way. */
export interface Origin {
  readonly table: string;
  readonly column: ColumnLayout;
  /** The subtype that it belongs to, under its latest name. */
  subtype: string | undefined;
  /** A step has taken care of its type. */
  converted: boolean;
}

export interface Draft {
  /** The stored table that it was made from, if any. */
  readonly source: TableLayout | undefined;
  readonly origins: Map<string, Origin>;
  /** The columns that it has only because the current schema does, and that no step has used. */
  readonly unused: Set<string>;
}

export const emptyDraft = (): Draft => ({
  source: undefined,
  origins: new Map(),
  unused: new Set(),
});

export function occupied(what: string, step: string): HoldfastError {
  return new HoldfastError(
    'MIGRATION_FAILED',
    `${what} has data of its own. ${step}() it first, or rename it.`,
  );
}

export const ASIDE = quote('holdfast_aside');

/**
 * Tables without types or constraints, in which a migration can pass through any state. Steps are
 * written against versions that this engine knows nothing of, so it gives each draft the columns of
 * both the stored and the current schema, and judges only the outcome.
 */
export class Drafts {
  readonly tables = new Map<string, Draft>();
  /** The names that renames and drops did not find. One may be why the migration fails. */
  readonly notFound: string[] = [];

  constructor(
    readonly connection: Connection,
    readonly model: SchemaModel,
  ) {
    // Otherwise a step's views would follow a table that is set aside to be rebuilt.
    connection.once('PRAGMA legacy_alter_table = ON');
  }

  /** Turns a stored table into a draft. */
  loosen(source: TableLayout): void {
    const { name, columns } = source;
    const origins = columns.map(
      (column) =>
        [
          column.name,
          { table: name, column, subtype: column.subtype?.name, converted: false },
        ] as const,
    );
    this.tables.set(name, { source, origins: new Map(origins), unused: new Set() });
    this.rebuild(name, this.columnsOf(name));
    // A column without a type can hold -0 itself.
    for (const column of columns.filter(({ type }) => type.kind === 'real')) {
      const real = quote(column.name);
      this.connection.once(
        `UPDATE ${quote(name)} SET ${real} = ${asWritten(source, column)} WHERE ${real} = 0`,
      );
    }
    for (const statement of dropSideTables(name)) this.connection.once(statement);
  }

  /** Adds a draft for each table of the current schema that does not exist. */
  addNewTables(): void {
    for (const { name } of this.model.layout.tables) {
      if (this.columnsOf(name).length > 0) continue;
      this.tables.set(name, emptyDraft());
      this.#create(name, []);
    }
  }

  /** Makes a table that SQL text has created or altered like any other draft. */
  adopt(table: string): void {
    const columns = this.columnsOf(table);
    const isDraft = this.#definitionOf(table)?.includes('holdfast_default');
    if (!isDraft || this.#missing(table, columns).length > 0) this.rebuild(table, columns);
  }

  /** Whether a table has exactly this name. */
  exists(table: string): boolean {
    return this.#definitionOf(table) !== undefined;
  }

  hasRows(table: string): boolean {
    const any = `SELECT 1 FROM ${quote(table)} LIMIT 1`;
    return this.columnsOf(table).length > 0 && this.connection.once(any).length > 0;
  }

  /** SQL text is taken to use each column that it names, and all of a table that it may insert into. */
  noteUse(sql: string): void {
    const words = new Set(wordsOf(sql));
    const names = (name: string): boolean => wordsOf(name).every((word) => words.has(word));
    for (const [table, { unused }] of this.tables) {
      if (names(table) && names('into')) unused.clear();
      for (const column of unused) if (names(column)) unused.delete(column);
    }
  }

  /** Empty if there is no such table. */
  columnsOf(table: string): string[] {
    const sql = `SELECT c.name FROM sqlite_schema AS t, pragma_table_info(t.name) AS c WHERE t.type = 'table' AND t.name = ? COLLATE NOCASE`;
    return this.connection.once(sql, [table]).map(([name]) => name as string);
  }

  /** Makes the table anew with the data of `sources` in the columns `names`. */
  rebuild(table: string, names: readonly string[], sources = names): void {
    this.connection.once(`ALTER TABLE ${quote(table)} RENAME TO ${ASIDE}`);
    this.#create(table, names);
    if (names.length > 0) {
      this.connection.once(
        `INSERT INTO ${quote(table)} (${nameList(names)}) SELECT ${nameList(sources)} FROM ${ASIDE}`,
      );
    }
    this.connection.once(`DROP TABLE ${ASIDE}`);

    // Steps look rows up by their keys and references.
    const layout = this.model.tables.get(table)?.layout ?? this.tables.get(table)?.source;
    for (const { name, reference } of layout?.columns ?? []) {
      if (!names.includes(name) || !(reference || name === layout!.key[0])) continue;
      const index = quote(`holdfast_draft:${crypto.randomUUID()}`);
      this.connection.once(`CREATE INDEX ${index} ON ${quote(table)} (${quote(name)})`);
    }
  }

  #definitionOf(table: string): string | undefined {
    const sql = "SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ?";
    return this.connection.once(sql, [table])[0]?.[0] as string | undefined;
  }

  /** The columns of the current schema that are not among `names`. */
  #missing(table: string, names: readonly string[]): string[] {
    const present = names.map((name) => name.toLowerCase());
    const current = this.model.tables.get(table)?.columns.map(({ name }) => name) ?? [];
    return current.filter((name) => !present.includes(name.toLowerCase()));
  }

  #create(table: string, names: readonly string[]): void {
    const missing = this.#missing(table, names);
    for (const name of missing) this.tables.get(table)?.unused.add(name);
    const all = [...names, ...missing];
    const definitions = all.map((name) => `${quote(name)} ${defaultClause(table, name)}`);
    this.connection.once(`CREATE TABLE ${quote(table)} (${definitions.join(', ')})`);
  }
}

const wordsOf = (text: string): string[] => text.toLowerCase().match(/\w+/g) ?? [];

const PAGE = 1000;

/** A table's rows with their rowids, read a page at a time so that the visitor can write. */
export function* rowsOf(
  connection: Connection,
  table: string,
  names: readonly string[],
  condition = '1',
): Generator<[number, Stored[]]> {
  const sql = `SELECT _rowid_, ${nameList(names)} FROM ${table} WHERE _rowid_ > ? AND ${condition} ORDER BY 1 LIMIT ${PAGE}`;
  for (let last = 0, page; (page = connection.once(sql, [last])).length > 0;) {
    for (const [id, ...row] of page) yield [(last = id as number), row];
  }
}
