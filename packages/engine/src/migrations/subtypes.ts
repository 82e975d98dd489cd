import { typeAmong } from '../rules/type-test.js';
import { type Layout, TYPE } from '../schema/layout.js';
import { quote } from '../sqlite/ddl.js';
import { alreadyHasData, type StagingTables } from './staging-tables.js';

/** Where the records of a table are. `rows` is an SQL condition. */
export interface Place {
  readonly table: string;
  readonly rows: string;
}

/** Lets steps name a subtype like any table, though its records are in its root's staging table. */
export class Subtypes {
  /** The parent of each stored subtype that no step has dropped, under their latest names. */
  readonly #parents: Map<string, string>;
  readonly #staging: StagingTables;

  constructor(staging: StagingTables, stored: Layout) {
    this.#staging = staging;
    this.#parents = new Map(stored.tables.flatMap(({ subtypes = {} }) => Object.entries(subtypes)));
  }

  /** The stored subtypes that the current schema does not have in the same family. */
  get removed(): string[] {
    return [...this.#parents.keys()].filter(
      (name) => !this.#staging.model.tables.get(this.#rootOf(name))?.types.has(name),
    );
  }

  /** Whether the stored database can have records of this subtype. */
  isStored(name: string): boolean {
    return this.#typesUnder(name).some((type) => this.#parents.has(type));
  }

  has(name: string): boolean {
    return this.#rootOf(name) !== name;
  }

  placeOf(name: string): Place {
    const table = this.#rootOf(name);
    return { table, rows: table === name ? '1' : typeAmong(this.#typesUnder(name)) };
  }

  /** Gives the records of one type another name. `table` is the staging table that they are in. */
  rename(from: string, to: string, table: string): void {
    if (this.#parents.has(to) || (to !== table && this.#staging.exists(to))) {
      throw alreadyHasData(`The table ${to}`, 'dropTable');
    }
    if (!this.#staging.columnsOf(table).includes(TYPE)) return;
    const type = quote(TYPE);
    const update = `UPDATE ${quote(table)} SET ${type} = ? WHERE ${type} = ?`;
    this.#staging.connection.once(update, [to, from]);

    const renamed = (name: string): string => (name === from ? to : name);
    const parents = [...this.#parents];
    this.#parents.clear();
    for (const [name, parent] of parents) this.#parents.set(renamed(name), renamed(parent));
    for (const origin of this.#staging.tables.get(table)?.origins.values() ?? []) {
      origin.subtype &&= renamed(origin.subtype);
    }
  }

  /** Forgets a table's subtypes. For a subtype, deletes its records and returns its obsolete columns. */
  drop(name: string): string[] {
    const { connection, tables, model } = this.#staging;
    const { table, rows } = this.placeOf(name);
    const types = this.#typesUnder(name);
    for (const type of types) this.#parents.delete(type);
    if (table === name) return [];
    connection.once(`DELETE FROM ${quote(table)} WHERE ${rows}`);
    return [...(tables.get(table)?.origins ?? [])]
      .filter(([, { subtype }]) => subtype !== undefined && types.includes(subtype))
      .map(([column]) => column)
      .filter((column) => !model.tables.get(table)?.findColumn(column));
  }

  /** The stored schema takes precedence over the current one. */
  #parentOf(name: string): string | undefined {
    const { tables } = this.#staging.model.schema;
    const isCurrent = Object.hasOwn(tables, name) && !this.#staging.exists(name);
    return this.#parents.get(name) ?? (isCurrent ? tables[name]!.spec.extends : undefined);
  }

  /**
   * A type and its ancestors, nearest first. The stored and current schemas together may form a
   * cycle.
   */
  #lineageOf(name: string): string[] {
    const lineage = new Set([name]);
    for (const type of lineage) lineage.add(this.#parentOf(type) ?? type);
    return [...lineage];
  }

  #rootOf(name: string): string {
    return this.#lineageOf(name).at(-1)!;
  }

  #typesUnder(name: string): string[] {
    const all = new Set([
      ...this.#parents.keys(),
      ...Object.keys(this.#staging.model.schema.tables),
    ]);
    return [...all].filter((type) => this.#lineageOf(type).includes(name));
  }
}
