import type { Undoable } from '../../api/block-hooks.js';
import type { BusMessage } from '../../api/bus.js';
import type { Change } from '../../changes/change.js';
import type { Interest } from '../../commits/observers.js';
import type { ContextInfo } from '../../errors/context-info.js';
import type { Key } from '../../schema/layout.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import type { TableModel } from '../../schema/table-model.js';
import type { Stored, StoredRow } from '../../schema/value-type.js';
import type { Heap } from '../../sqlite/heap.js';
import { type SharedConnection, WriteSet } from '../../sqlite/shared-connection.js';
import type { SlowQueries } from '../../sqlite/slow-queries.js';
import type { SqlTables } from '../../sqlite/sql-tables.js';
import { FirstChanges } from './first-changes.js';
import { IdentityMap } from './identity-map.js';
import { ReadTracker } from './read-tracker.js';
import { RowCaches } from './row-caches.js';
import { TempTables } from './temp-tables.js';

/** The committed data that all workspaces look at. */
export interface Committed {
  readonly model: SchemaModel;
  readonly heap: Heap;
  readonly shared: SharedConnection;
  readonly slowQueries: SlowQueries;
  readonly journal: { readonly lastSeq: number };
}

/** A point to which a workspace can return. */
export interface Savepoint {
  readonly stored: number;
  readonly temp: number;
  readonly messages: number;
}

/**
 * One context's view of the rows: what is committed, with its own changes on top. It enforces no
 * rules.
 */
export class Workspace implements Undoable<Savepoint> {
  writes: WriteSet<TableModel>;
  /** What the transaction has announced on the bus. */
  readonly messages: BusMessage[] = [];
  readonly records: IdentityMap;
  readonly reads: ReadTracker;
  readonly caches = new RowCaches();
  /** The rows that those three hold, of whose changes the context has to hear. */
  readonly interest: Interest;
  /**
   * The latest commit that the context could have seen. No result may leave the context before that
   * commit is durable.
   */
  seen = 0;

  readonly #committed: Committed;
  readonly #context: ContextInfo;
  /** How many changes of the write set belong to an outer transaction, if there is one. */
  readonly #outerChanges: number | undefined;
  #temp: TempTables | undefined;
  #invalid: { readonly error: unknown; readonly permanent: boolean } | undefined;
  #firstChanges: FirstChanges[] | undefined;
  /** `'due'` means that the interest in all tables has to be renewed before the next read. */
  #tableWatch: 'off' | 'due' | 'on' = 'off';

  /** With `outer`, its changes join the write set of another context's open transaction. */
  constructor(
    committed: Committed,
    context: ContextInfo,
    interest: Interest,
    outer?: WriteSet<TableModel>,
  ) {
    this.interest = interest;
    this.records = new IdentityMap(interest);
    this.reads = new ReadTracker(interest);
    this.writes = outer ?? new WriteSet();
    this.#outerChanges = outer?.changes.length;
    this.#committed = committed;
    this.#context = context;
  }

  /** After each read, the context will also hear of the next commit to each table, as a log must. */
  watchAllTables(): void {
    this.#tableWatch = 'due';
  }

  /** Notes that the context is about to see all that is committed. */
  markSeen(): void {
    this.checkValid();
    this.seen = this.#committed.journal.lastSeq;
    if (this.#tableWatch !== 'due') return;
    this.#tableWatch = 'on';
    for (const table of this.#committed.model.storedTables) this.interest.inTable(table);
  }

  /**
   * The open transaction depends on commits that were lost, so it can only be undone. `permanent`
   * means that the data was replaced, so the context's later transactions must fail too.
   */
  invalidate(error: unknown, permanent: boolean): void {
    this.#invalid = { error, permanent };
  }

  checkValid(): void {
    if (this.#invalid) throw this.#invalid.error;
  }

  row(table: TableModel, key: Key): StoredRow | undefined {
    return this.#reading([table]).of(table).get(key);
  }

  /** The whole rows that `clauses` select. */
  rows(table: TableModel, clauses: string, values: readonly Stored[]): StoredRow[] {
    const rows: StoredRow[] = [];
    const { select } = this.#reading([table]).of(table);
    this.each([table], select + clauses, values, (row) => rows.push(row));
    return rows;
  }

  /** Runs a statement that reads `tables`, which are all stored or all temp. */
  each(
    tables: readonly TableModel[],
    sql: string,
    values: readonly Stored[],
    visit: (row: Stored[]) => void,
    deadline?: number,
  ): void {
    const { connection } = this.#reading(tables);
    this.#committed.slowQueries.time({ connection, sql, values }, this.#context, () =>
      connection.each(sql, values, visit, deadline),
    );
  }

  apply(change: Change<TableModel>): void {
    if (change.table.temp) {
      this.#tempTables().apply(change);
    } else {
      this.markSeen();
      this.#committed.shared.apply(this.writes, change);
    }
    if (!change.before) this.reads.renew(change.table, change.key);
    this.#rowChanged(change.table, change.key, change.after);
  }

  /** The open transaction's first change to a row. */
  firstChangeOf(table: TableModel, key: Key): Change | undefined {
    const { changes } = table.temp ? this.#tempTables() : this.writes;
    this.#firstChanges ??= [];
    let first = this.#firstChanges.find((each) => each.changes === changes);
    if (!first) {
      first = new FirstChanges(changes, table.temp ? 0 : this.#outerChanges);
      this.#firstChanges.push(first);
    }
    return first.of(table, key);
  }

  snapshot(): Savepoint {
    return {
      stored: this.writes.changes.length,
      temp: this.#temp?.changes.length ?? 0,
      messages: this.messages.length,
    };
  }

  /**
   * With `statement`, it also undoes changes to `noUndo` tables, as a statement is all or nothing.
   */
  restore(savepoint: Savepoint, statement = false): void {
    const undone = this.writes.changes.slice(savepoint.stored).reverse();
    this.#committed.shared.undo(this.writes, savepoint.stored);
    this.messages.length = savepoint.messages;
    const undoneInTemp = this.#temp?.undo(savepoint.temp, statement) ?? [];
    for (const first of this.#firstChanges ?? []) first.truncated();
    for (const { table, key, before } of undone) this.#rowChanged(table, key, before);
    for (const { table, key, after } of undoneInTemp) this.#rowChanged(table, key, after);
  }

  /** Starts afresh once a transaction is committed or undone. */
  endTransaction(): void {
    if (this.#outerChanges === undefined) {
      this.#committed.shared.undo(this.writes, 0);
      if (this.writes.tables.size > 0) this.writes = new WriteSet();
    }
    this.messages.length = 0;
    if (this.#temp) this.#temp.changes.length = 0;
    this.#firstChanges = undefined;
    if (!this.#invalid?.permanent) this.#invalid = undefined;
  }

  /** The changes of a commit that another context has made, or that was lost. */
  outdate(changes: readonly Change[]): void {
    if (this.#tableWatch === 'on') this.#tableWatch = 'due';
    this.reads.outdate(changes);
    this.records.outdate(changes);
    for (const { table, key } of changes) this.caches.changed(table, key);
  }

  close(): void {
    this.#temp?.tables.connection.close();
  }

  #rowChanged(table: TableModel, key: Key, row: StoredRow | undefined): void {
    this.caches.changed(table, key);
    this.records.changed(table, key, row);
  }

  #reading(tables: readonly TableModel[]): SqlTables {
    if (tables[0]?.temp) return this.#tempTables().tables;
    this.markSeen();
    return this.#committed.shared.read(this.writes, tables);
  }

  #tempTables(): TempTables {
    return (this.#temp ??= new TempTables(this.#committed.heap, this.#committed.model));
  }
}
