import type { SchemaModel, TableModel } from '../../../engine/src/internal.js';
import { HUB_PREFIX, quote } from '../postgres/names.js';
import { AppTable } from './app-table.js';

const OWN_TABLES = [
  'layout',
  'scopes',
  'commits',
  'receipts',
  'traces',
  'files',
  'reservations',
] as const;

export type OwnTables = Readonly<Record<(typeof OWN_TABLES)[number], string>>;

/** The tables of one hub, the app's and its own. */
export class Catalogue {
  /** The quoted names of the hub's own tables, with the PostgreSQL schema. */
  readonly own: OwnTables;
  readonly tables: readonly AppTable[];
  readonly #byModel: ReadonlyMap<TableModel, AppTable>;

  constructor(
    readonly model: SchemaModel,
    readonly databaseSchema: string,
  ) {
    this.own = Object.fromEntries(
      OWN_TABLES.map((name) => [name, `${quote(databaseSchema)}.${HUB_PREFIX}${name}`]),
    ) as OwnTables;
    this.tables = model.storedTables.map((table) => new AppTable(table, databaseSchema));
    this.#byModel = new Map(this.tables.map((table) => [table.model, table]));
  }

  /** The table that holds a type's rows. */
  of({ storage }: TableModel): AppTable {
    return this.#byModel.get(storage)!;
  }
}
