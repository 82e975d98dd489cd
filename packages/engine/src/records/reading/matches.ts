import type { Work } from '../../blocks/work.js';
import { type Key, keyValues } from '../../schema/layout.js';
import type { Fields, TableModel } from '../../schema/table-model.js';
import type { Stored, StoredRow } from '../../schema/value-type.js';
import { nameList, quote } from '../../sqlite/ddl.js';
import type { DataContext } from '../workspace/data-context.js';
import type { RowCache } from '../workspace/row-caches.js';
import { logSelection } from './logged-reads.js';
import type { Reader } from './reader.js';
import { clausesOf, type Locking, type Selection } from './selection.js';

const PAGE = 256;

/**
 * The records that matched a query at one moment, by position. Their keys are fixed then, so each
 * is visited once however the data changes. Keys are packed as text, and only one page of rows is
 * kept in memory. Close it when done with it.
 */
export class Matches implements RowCache {
  length = 0;

  readonly #context: DataContext;
  readonly #reader: Reader;
  readonly #selection: Selection;
  readonly #locking: Locking;
  readonly #clauses: string;
  readonly #pages: string[] = [];
  #page = -1;
  #keys: Key[] = [];
  /** A row that has changed since the page was read is missing here, and is read again. */
  readonly #rows = new Map<Key, StoredRow>();
  #tableHasChanged = false;

  constructor(context: DataContext, reader: Reader, selection: Selection, locking: Locking) {
    this.#context = context;
    this.#reader = reader;
    this.#selection = selection;
    this.#locking = locking;
    const { key } = selection.table.layout;
    const parts = key.length === 1 ? 'value' : key.map((_, at) => `value ->> ${at}`).join(', ');
    // The plus keeps SQLite from searching by the filter's index for every page.
    this.#clauses = ` WHERE (${nameList(key)}) IN (SELECT ${parts} FROM json_each(?)) AND +(${selection.filter.sql})`;
    this.#collect();
    if (context.log) logSelection(context.log, selection);
    if (selection.search) context.workspace.interest.inTable(selection.table);
    context.workspace.caches.add(this);
  }

  keyAt(position: number): Key {
    const page = Math.floor(position / PAGE);
    if (page !== this.#page) this.#loadPage(page);
    return this.#keys[position % PAGE]!;
  }

  /** The locked row at a position, or nothing if it has been deleted or no longer matches. */
  *rowAt(position: number): Work<StoredRow | undefined> {
    const { locks, log } = this.#context;
    const { table } = this.#selection;
    const { lock, wait } = this.#locking;
    const key = this.keyAt(position);
    const waiting = lock && locks.takeRecord(table, key, lock, wait);
    if (waiting) yield waiting;
    if (!this.#rows.has(key))
      this.#load(JSON.stringify([packed(table, keyValues(table.layout, key))]));
    if (log?.isBehindOn(table)) this.#reader.logRecord(table, key);
    return this.#rows.get(key);
  }

  *recordAt(position: number): Work<Fields | undefined> {
    const { table } = this.#selection;
    const row = yield* this.rowAt(position);
    if (!row) return undefined;
    this.#context.log?.visit(this, { table, key: table.keyOf(row) });
    if (!this.#reader.hasFindTrigger(table)) return this.#reader.recordOf(table, row);
    return (yield* this.#reader.toRecords(table, [row], []))[0];
  }

  drop(table: unknown, key: Key): void {
    if (table !== this.#selection.table) return;
    this.#rows.delete(key);
    this.#tableHasChanged = true;
  }

  dropAll(): void {
    this.#rows.clear();
    this.#tableHasChanged = true;
  }

  close(): void {
    this.#context.log?.visit(this);
    this.#context.workspace.caches.delete(this);
  }

  #collect(): void {
    const { table } = this.#selection;
    const { sql, values } = clausesOf(this.#selection);
    let keys: unknown[] = [];
    const text = `SELECT ${nameList(table.layout.key)} FROM ${quote(table.name)}${sql}`;
    this.#context.workspace.each([table], text, values, (row) => {
      this.length += 1;
      if (keys.push(packed(table, row)) < PAGE) return;
      this.#pages.push(JSON.stringify(keys));
      keys = [];
    });
    if (keys.length > 0) this.#pages.push(JSON.stringify(keys));
  }

  #loadPage(page: number): void {
    const text = this.#pages[page]!;
    const keys = JSON.parse(text) as (Key | Stored[])[];
    this.#keys = keys.map((key) => (typeof key === 'object' ? JSON.stringify(key) : key));
    this.#page = page;
    this.#rows.clear();
    this.#load(text);
  }

  #load(keys: string): void {
    const { table, filter, search } = this.#selection;
    const { workspace } = this.#context;
    workspace.caches.add(this);
    for (const row of workspace.rows(table, this.#clauses, [keys, ...filter.values])) {
      // Querying the search index again would cost as much for one page as for the whole table.
      if (search && this.#tableHasChanged && !search.finds(row)) continue;
      const key = table.keyOf(row);
      this.#rows.set(key, row);
      if (!table.temp) workspace.interest.inRow(table, key);
    }
  }
}

const packed = (table: TableModel, key: Stored[]): unknown =>
  table.keyColumns.length === 1 ? key[0] : key;
