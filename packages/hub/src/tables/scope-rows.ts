import {
  type Change,
  changedPositions,
  type ColumnModel,
  identityOf,
  type Key,
  keyValues,
  type Stored,
  type StoredRow,
  type TableModel,
} from '../../../engine/src/internal.js';
import { SCOPE } from '../postgres/names.js';
import { type Cell, fitsText, type Parameter, type Pipeline } from '../postgres/postgres.js';
import type { Catalogue } from './catalogue.js';

export type RowChange = Change<TableModel>;

/** A record by its storage table and key. */
export type RecordKey = Pick<RowChange, 'table' | 'key'>;

const ROWS_PER_INSERT = 1000;

/**
 * The rows of one scope, in one transaction. The scope's lock or a snapshot prevents other changes,
 * so rows can be cached. Reads are batched, and writes are buffered until the next read or the end
 * of the transaction.
 */
export class ScopeRows {
  readonly #cache = new Map<string, StoredRow | undefined>();
  readonly #referrers = new Map<ColumnModel, Map<Key, StoredRow[]>>();
  #buffered: RowChange[] = [];

  constructor(
    readonly sql: Pipeline,
    readonly catalogue: Catalogue,
    readonly scope: string,
  ) {}

  /** Reads these records in one round trip, so that `get` needs none. */
  async load(addresses: readonly RecordKey[]): Promise<void> {
    const missing = new Map<TableModel, Set<Key>>();
    for (const { table, key } of addresses) {
      if (this.#cache.has(identityOf(table, key))) continue;
      missing.set(table, (missing.get(table) ?? new Set<Key>()).add(key));
    }
    await Promise.all(
      [...missing].map(async ([table, wanted]) => {
        const keys = [...wanted];
        const tuples = keys.map((key) => keyValues(table.layout, key));
        const found = await this.lookUp(table, table.keyColumns, tuples);
        keys.forEach((key, at) => this.#cache.set(identityOf(table, key), found[at]![0]));
      }),
    );
  }

  async get(table: TableModel, key: Key): Promise<StoredRow | undefined> {
    const identity = identityOf(table, key);
    if (!this.#cache.has(identity)) await this.load([{ table, key }]);
    return this.#cache.get(identity);
  }

  /** For each key, the rows that have it in a reference column. */
  async referrers(
    table: TableModel,
    column: ColumnModel,
    keys: readonly Key[],
  ): Promise<StoredRow[][]> {
    const cached = this.#referrers.get(column) ?? new Map<Key, StoredRow[]>();
    this.#referrers.set(column, cached);
    const missing = keys.filter((key) => !cached.has(key));
    const tuples = missing.map((key) => [key]);
    const found = await this.lookUp(table, [column], tuples);
    missing.forEach((key, at) => cached.set(key, found[at]!));
    return keys.map((key) => cached.get(key)!);
  }

  /** For each tuple, the rows whose columns equal it, as the engine compares. Null equals nothing. */
  async lookUp(
    table: TableModel,
    columns: readonly ColumnModel[],
    tuples: readonly (readonly (Stored | undefined)[])[],
  ): Promise<StoredRow[][]> {
    if (tuples.length === 0) return [];
    const appTable = this.catalogue.of(table);
    const arrays = columns.map((column, at) =>
      tuples.map((tuple) => this.#searchCell(table, column, tuple[at] ?? null)),
    );
    const found = tuples.map((): StoredRow[] => []);
    for (const cells of await this.#read(appTable.lookUp(columns), arrays)) {
      found[Number(cells.at(-1)) - 1]!.push(appTable.rowOf(cells));
    }
    return found;
  }

  /** The records of a type that have these values, in the order of their keys. */
  async list(
    type: TableModel,
    values: ReadonlyMap<ColumnModel, Stored>,
    limit: number | undefined,
  ): Promise<StoredRow[]> {
    const table = this.catalogue.of(type);
    const equal = [...values.keys()].filter((column) => values.get(column) !== null);
    const empty = [...values.keys()].filter((column) => values.get(column) === null);
    const found = await this.#read(table.list(equal, empty, type.isSubtype), [
      limit === undefined ? null : String(limit),
      ...equal.map((column) => this.#searchCell(type, column, values.get(column)!)),
      ...(type.isSubtype ? [[...type.types.keys()]] : []),
    ]);
    return found.map((cells) => table.rowOf(cells));
  }

  /**
   * The rows after a key, in order. There are at most `count`, and the last is the one that reaches
   * `bytes`.
   */
  async page(
    model: TableModel,
    after: Key | undefined,
    count: number,
    bytes: number,
  ): Promise<StoredRow[]> {
    const table = this.catalogue.of(model);
    const key = after === undefined ? [] : this.#keyCells(model, after);
    const found = await this.#read(table.page(key.length > 0), [`${count}`, `${bytes}`, ...key]);
    return found.map((cells) => table.rowOf(cells));
  }

  /** The greatest value in an integer column, or the least. */
  async extreme(type: TableModel, column: ColumnModel, end: 'max' | 'min'): Promise<number | null> {
    const table = this.catalogue.of(type);
    const text = `SELECT ${end}(${table.compared(column)})::text FROM ${table.name} WHERE ${SCOPE} = $1`;
    const [[value]] = (await this.#read(text, [])) as [[Cell]];
    return value === null ? null : Number(value);
  }

  /**
   * Buffers changes. Each must be valid after those before it, because nothing checks them after
   * this.
   */
  write(changes: readonly RowChange[]): void {
    this.#referrers.clear();
    for (const change of changes) {
      this.#cache.set(identityOf(change.table, change.key), change.after);
      this.#buffered.push(change);
    }
  }

  flush(): void {
    const changes = this.#buffered;
    this.#buffered = [];
    let created: StoredRow[] = [];
    for (const [at, { table, key, before, after }] of changes.entries()) {
      if (!after) {
        this.#send(this.catalogue.of(table).delete(), this.#keyCells(table, key));
      } else if (before) {
        const changed = changedPositions(before, after).map((it) => table.columns[it]!);
        this.overwrite(table, changed, after);
      } else {
        const next = changes[at + 1];
        created.push(after);
        const nextIsCreateHere = next?.table === table && !next.before;
        if (nextIsCreateHere && created.length < ROWS_PER_INSERT) continue;
        this.#insert(table, created);
        created = [];
      }
    }
  }

  /** Updates some columns of a row immediately, bypassing the cache and the buffered writes. */
  overwrite(model: TableModel, columns: readonly ColumnModel[], row: StoredRow): void {
    const table = this.catalogue.of(model);
    const parts = table.partsOf(columns);
    this.#send(table.update(parts), [
      ...this.#keyCells(model, model.keyOf(row)),
      ...parts.map(({ cell, source }) => cell(row[source.position] as Stored)),
    ]);
  }

  #insert(model: TableModel, rows: readonly StoredRow[]): void {
    const table = this.catalogue.of(model);
    const arrays = table.columns.map(({ cell, source }) =>
      rows.map((row) => cell(row[source.position] as Stored)),
    );
    this.#send(table.insert(), arrays);
  }

  #keyCells(table: TableModel, key: Key): Cell[] {
    return keyValues(table.layout, key).map((it, at) =>
      this.#searchCell(table, table.keyColumns[at]!, it),
    );
  }

  /**
   * Converts a value to search for. Text that PostgreSQL cannot store would fail the statement, so
   * it becomes null, which matches no row.
   */
  #searchCell(table: TableModel, column: ColumnModel, value: Stored): Cell {
    if (typeof value === 'string' && !fitsText(value)) return null;
    return this.catalogue.of(table).comparedCell(column, value);
  }

  #send(text: string, values: readonly Parameter[]): void {
    this.sql.send(text, [this.scope, ...values]);
  }

  #read(text: string, values: readonly Parameter[]): Promise<Cell[][]> {
    this.flush();
    return this.sql.rows<Cell[]>(text, [this.scope, ...values]);
  }
}
