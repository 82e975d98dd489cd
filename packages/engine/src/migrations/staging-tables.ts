import { HoldfastError } from '../errors/holdfast-error.js';
import type { ColumnLayout, TableLayout } from '../schema/layout.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { Stored, ValueKind } from '../schema/value-type.js';
import type { Connection } from '../sqlite/connection.js';
import { defaultClause, dropSideTables, nameList, quote } from '../sqlite/ddl.js';
import { asWritten } from '../sqlite/negative-zeros.js';
import { StagedZeros } from './staged-zeros.js';

/** Where a staged column comes from. A column that has no origin was added on the way. */
export interface Origin {
  readonly table: string;
  readonly column: ColumnLayout;
  /** The subtype that it belongs to, under its latest name. */
  subtype: string | undefined;
  /** Whether a step has called `convert` on it, which accounts for a change of type. */
  converted: boolean;
  /** `convert` has put text in it, which an affinity could change. */
  holdsText?: boolean;
}

export interface StagingTable {
  /** The stored table that it was made from, if any. */
  readonly source: TableLayout | undefined;
  readonly origins: Map<string, Origin>;
  /** The columns that it has only because the current schema does, and that no step has used. */
  readonly unused: Set<string>;
}

export const emptyStagingTable = (): StagingTable => ({
  source: undefined,
  origins: new Map(),
  unused: new Set(),
});

export function alreadyHasData(what: string, step: string): HoldfastError {
  return new HoldfastError(
    'MIGRATION_FAILED',
    `${what} has data of its own. ${step}() it first, or rename it.`,
  );
}

export const ASIDE = quote('holdfast_aside');

/**
 * With these, SQL text compares and calculates as on the real table. Text has none, because `TEXT`
 * would store the number 5 as '5.0', where the migration makes it '5'.
 */
const AFFINITIES: Partial<Record<ValueKind, string>> = {
  integer: 'INTEGER',
  bigint: 'INTEGER',
  boolean: 'INTEGER',
  real: 'REAL',
};

const PAGE = 1000;

/**
 * Tables without constraints, in which a migration can pass through any state. Steps may be written
 * against versions that this engine knows nothing of. So each staging table has the columns of both
 * the stored and the next schema, and only the final result is checked.
 */
export class StagingTables {
  readonly tables = new Map<string, StagingTable>();
  /** The names that renames and drops did not find. One may be why the migration fails. */
  readonly notFound: string[] = [];
  readonly #zeros: StagedZeros;

  constructor(
    readonly connection: Connection,
    readonly model: SchemaModel,
  ) {
    this.#zeros = new StagedZeros(connection);
    // Otherwise a step's views would follow a table that is set aside to be rebuilt.
    connection.once('PRAGMA legacy_alter_table = ON');
  }

  /** Turns a stored table into a staging table. */
  stage(source: TableLayout): void {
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
    for (const [, origin] of origins) {
      const { column } = origin;
      if (column.type.kind !== 'real') continue;
      const zeros = `SELECT _rowid_, ${asWritten(source, column)} FROM ${quote(name)} WHERE ${quote(column.name)} = 0`;
      for (const [rowid, zero] of this.connection.once(zeros))
        this.#zeros.note(origin, rowid as number, zero as Stored);
    }
    for (const statement of dropSideTables(name)) this.connection.once(statement);
  }

  /** Adds a staging table for each table of the current schema that does not exist. */
  addNewTables(): void {
    for (const { name } of this.model.layout.tables) {
      if (this.columnsOf(name).length > 0) continue;
      this.tables.set(name, emptyStagingTable());
      this.#create(name, []);
    }
  }

  /** Makes a table that SQL text has created or altered like any other staging table. */
  adopt(table: string): void {
    const columns = this.columnsOf(table);
    const isStaged = this.#definitionOf(table)?.includes('holdfast_default');
    if (!isStaged || this.#missing(table, columns).length > 0) this.rebuild(table, columns);
  }

  /** Whether a table has exactly this name. */
  exists(table: string): boolean {
    return this.#definitionOf(table) !== undefined;
  }

  hasRows(table: string): boolean {
    const any = `SELECT 1 FROM ${quote(table)} LIMIT 1`;
    return this.columnsOf(table).length > 0 && this.connection.once(any).length > 0;
  }

  /**
   * Marks columns as used by SQL text: each column that it names, and all columns of a table that
   * it may insert into.
   */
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

  /**
   * A table's rows with their rowids, read a page at a time so that the visitor can write. `from` is
   * where the table is, if it has been set aside.
   */
  *rowsOf(
    table: string,
    names: readonly string[],
    condition: string,
    from = quote(table),
  ): Generator<[number, Stored[]]> {
    const origins = names.map((name) => this.tables.get(table)?.origins.get(name));
    const sql = `SELECT _rowid_, ${nameList(names)} FROM ${from} WHERE _rowid_ > ? AND ${condition} ORDER BY 1 LIMIT ${PAGE}`;
    let last = 0;
    for (;;) {
      const page = this.connection.once(sql, [last]);
      if (page.length === 0) return;
      for (const [id, ...row] of page) {
        last = id as number;
        yield [last, row.map((value, at) => this.#zeros.signed(origins[at], last, value))];
      }
    }
  }

  /** Returns a function that replaces one value of a column, and keeps it exactly as it is given. */
  writerOf(table: string, column: string): (rowid: number, value: Stored) => void {
    const origin = this.tables.get(table)?.origins.get(column);
    const update = `UPDATE ${quote(table)} SET ${quote(column)} = ? WHERE _rowid_ = ?`;
    return (rowid, value) => {
      if (origin && typeof value === 'string' && !origin.holdsText) {
        const hadAffinity = this.#affinityOf(table, column) !== '';
        origin.holdsText = true;
        if (hadAffinity) this.rebuild(table, this.columnsOf(table));
      }
      this.connection.run(update, [value, rowid]);
      if (origin?.column.type.kind === 'real') this.#zeros.note(origin, rowid, value);
    };
  }

  /** Makes the table anew with the data of `sources` in the columns `names`. */
  rebuild(table: string, names: readonly string[], sources = names): void {
    // A real table, or one that SQL text has made, may have no rowids, or some that are not positive.
    const hasRowids = /holdfast_default.*\)$/s.test(this.#definitionOf(table) ?? '');
    const rowid = hasRowids ? '_rowid_, ' : '';
    this.connection.once(`ALTER TABLE ${quote(table)} RENAME TO ${ASIDE}`);
    this.#create(table, names);
    if (names.length > 0) {
      this.connection.once(
        `INSERT INTO ${quote(table)} (${rowid}${nameList(names)}) SELECT ${rowid}${nameList(sources)} FROM ${ASIDE}`,
      );
    }
    this.connection.once(`DROP TABLE ${ASIDE}`);
    for (const [name, origin] of this.tables.get(table)?.origins ?? []) {
      if (!hasRowids) this.#zeros.forget(origin);
      if (origin.column.type.kind === 'real' && names.includes(name))
        this.#zeros.watch(origin, table, name);
    }

    // Steps look rows up by their keys and references.
    const layout = this.model.tables.get(table)?.layout ?? this.tables.get(table)?.source;
    for (const { name, reference } of layout?.columns ?? []) {
      if (!names.includes(name) || !(reference || name === layout!.key[0])) continue;
      const index = quote(`holdfast_staging:${crypto.randomUUID()}`);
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

  /**
   * A column whose kind is changing has no affinity, because it holds values of both kinds
   * meanwhile.
   */
  #affinityOf(table: string, name: string): string {
    const origin = this.tables.get(table)?.origins.get(name);
    const kind = this.model.tables.get(table)?.findColumn(name)?.type.kind;
    const isKept = kind !== undefined && origin?.column.type.kind === kind && !origin.holdsText;
    return (isKept && AFFINITIES[kind]) || '';
  }

  #create(table: string, names: readonly string[]): void {
    const missing = this.#missing(table, names);
    for (const name of missing) this.tables.get(table)?.unused.add(name);
    const all = [...names, ...missing];
    const definitions = all.map(
      (name) => `${quote(name)} ${this.#affinityOf(table, name)} ${defaultClause(table, name)}`,
    );
    this.connection.once(`CREATE TABLE ${quote(table)} (${definitions.join(', ')})`);
  }
}

const wordsOf = (text: string): string[] => text.toLowerCase().match(/\w+/g) ?? [];
