import type { Work } from '../../blocks/work.js';
import type { Key } from '../../schema/layout.js';
import type { ColumnModel, Fields, TableModel } from '../../schema/table-model.js';
import type { Stored, StoredRow } from '../../schema/value-type.js';
import { quote } from '../../sqlite/ddl.js';
import type { DataContext } from '../workspace/data-context.js';
import { type RecordInfo, recordInfoOf } from '../workspace/identity-map.js';
import { fire, type Trigger } from '../workspace/triggers.js';
import { logSelection } from './logged-reads.js';
import {
  clausesOf,
  type Inclusion,
  type Locking,
  type RawQuery,
  type Selection,
} from './selection.js';

const ANY_OF = 'IN (SELECT value FROM json_each(?))';

/** Reads records for one context: locks them, fires find triggers and loads their relations. */
export class Reader {
  readonly #context: DataContext;
  /** The find triggers that are running. One that reads its own table does not fire itself. */
  readonly #runningTriggers = new Set<Trigger>();

  constructor(context: DataContext) {
    this.#context = context;
  }

  lockingOf(table: TableModel, { lock, wait }: RawQuery): Locking {
    const { locks } = this.#context;
    const mode = lock ?? locks.table.policy.readLock?.(table.storage.name, locks.context) ?? 'none';
    return { lock: mode === 'none' ? undefined : mode, wait };
  }

  /**
   * The record that the app gets for a row, which counts as read from now on. Any read updates the
   * object that a procedure already has. It cannot update a page's earlier copy, so for a page only
   * a read that `renews` the record, by its key or with a lock, clears the stale mark.
   */
  recordOf(table: TableModel, row: StoredRow, renews = false): Fields {
    const { keeps, workspace } = this.#context;
    const givesObjects = this.#givesObjects;
    if (keeps === 'nothing' && !givesObjects) return table.recordOf(row);
    const key = table.keyOf(row);
    if (!table.temp) workspace.reads.add(table.storage, key, renews || givesObjects);
    return givesObjects
      ? workspace.records.objectFor(table.storage, row, key)
      : table.recordOf(row);
  }

  get #givesObjects(): boolean {
    return this.#context.keeps === 'objects' || this.#context.workspace.reads.isInTrigger;
  }

  /** Reads a record object's row again. Returns whether it has changed since the app read it. */
  *refresh(info: RecordInfo, locking: Locking): Work<boolean> {
    const { table, key, version, exists } = info;
    const { reads, records } = this.#context.workspace;
    const row = yield* this.row(table, key, locking);
    // A trigger's read may have brought the object up to date already.
    const changedUnseen = info.isCurrent && reads.isStale(table, key);
    records.changed(table, key, row);
    info.isCurrent = true;
    reads.add(table, key, true);
    return changedUnseen || info.version !== version || info.exists !== exists;
  }

  *row(table: TableModel, key: Key, { lock, wait }: Locking): Work<StoredRow | undefined> {
    const { locks, workspace } = this.#context;
    const waiting = lock && locks.takeRecord(table, key, lock, wait);
    if (waiting) yield waiting;
    this.logRecord(table, key);
    return workspace.row(table, key);
  }

  *get(type: TableModel, key: Key, locking: Locking, include: readonly Inclusion[]): Work<Fields> {
    const table = type.storage;
    const row = yield* this.row(table, key, locking);
    if (row && type.has(row)) {
      const [record] = yield* this.toRecords(table, [row], include, true);
      if (record) return record;
    } else {
      const { records, reads } = this.#context.workspace;
      records.changed(table, key, row);
      if (!row) reads.renew(table, key);
    }
    throw type.notFound(key);
  }

  /**
   * The matching rows, all locked. After a lock wait they may no longer match, so the query runs
   * again.
   */
  *rows(selection: Selection, { lock, wait }: Locking): Work<StoredRow[]> {
    const { locks, workspace } = this.#context;
    const { table } = selection;
    const { sql, values } = clausesOf(selection);
    for (;;) {
      const rows = workspace.rows(table, sql, values);
      if (!lock) return this.#logged(selection, rows);
      let waited = false;
      for (const row of rows) {
        const waiting = locks.takeRecord(table, table.keyOf(row), lock, wait);
        if (!waiting) continue;
        waited = true;
        yield waiting;
      }
      if (!waited) return this.#logged(selection, rows);
    }
  }

  *list(selection: Selection, locking: Locking): Work<Fields[]> {
    const rows = yield* this.rows(selection, locking);
    return yield* this.toRecords(selection.table, rows, selection.include, Boolean(locking.lock));
  }

  *count(selection: Selection, locking: Locking): Work<number> {
    if (locking.lock) return (yield* this.rows(selection, locking)).length;
    const { workspace } = this.#context;
    const { table } = selection;
    const { sql, values } = clausesOf(selection, false);
    this.#logged(selection, []);
    let count = 0;
    const text = `SELECT count(*) FROM (SELECT 1 FROM ${quote(table.name)}${sql})`;
    workspace.each([table], text, values, (row) => (count = row[0] as number));
    return count;
  }

  /** Whether a find trigger may fire for any record in a storage table. */
  hasFindTrigger(table: TableModel): boolean {
    if (!table.typeColumn) return this.#findTriggersOf(table) !== undefined;
    return [...table.types.values()].some((type) => this.#findTriggersOf(type));
  }

  #findTriggersOf(type: TableModel): readonly Trigger[] | undefined {
    const all = this.#context.triggers.get(type)?.find;
    const due =
      this.#runningTriggers.size > 0 ? all?.filter((it) => !this.#runningTriggers.has(it)) : all;
    return due?.length ? due : undefined;
  }

  /** Turns rows into what a read returns. Those that a find trigger consumes are left out. */
  *toRecords(
    table: TableModel,
    rows: StoredRow[],
    include: readonly Inclusion[],
    renews = false,
  ): Work<Fields[]> {
    let records = this.hasFindTrigger(table)
      ? yield* this.#fireFindTriggers(table, rows, renews)
      : rows.map((row) => this.recordOf(table, row, renews));
    if (include.length === 0 || records.length === 0) return records;

    // Relations go on copies, because the context's one object for a row is shared by all queries.
    records = records.map((record) => ({ ...record }));
    for (const inclusion of include) yield* this.#attach(table, records, inclusion);
    return records;
  }

  /** Only the records that the triggers let through count as read. */
  *#fireFindTriggers(table: TableModel, rows: StoredRow[], renews: boolean): Work<Fields[]> {
    const { reads, records } = this.#context.workspace;
    const visible: Fields[] = [];
    for (const record of rows.map((row) => records.objectFor(table, row))) {
      const info = recordInfoOf(record)!;
      const due = this.#findTriggersOf(info.type) ?? [];
      for (const trigger of due) this.#runningTriggers.add(trigger);
      try {
        if (!(yield* fire(this.#context, due, info, record))) visible.push(record);
      } finally {
        for (const trigger of due) this.#runningTriggers.delete(trigger);
      }
    }
    return visible.map((record) => {
      // Another context may have changed it while a trigger waited.
      const { key, row, isCurrent } = recordInfoOf(record)!;
      if (isCurrent) reads.add(table, key, renews || this.#givesObjects);
      else reads.addStale(table, key);
      return this.#givesObjects ? record : table.recordOf(row);
    });
  }

  /** One query for the relation, or two through a pairing table, however many records there are. */
  *#attach(
    table: TableModel,
    records: Fields[],
    { name, relation, selection }: Inclusion,
  ): Work<void> {
    const { column, parent, child } = relation.reference;
    const own = relation.kind === 'one' ? column.name : table.layout.key[0]!;
    const wanted = records.map((record) => record[own] as Stored);

    if (relation.kind === 'one') {
      const [keyColumn] = parent.keyColumns as [ColumnModel];
      const found = yield* this.#related(selection, keyColumn, wanted);
      const byKey = new Map(found.map((record) => [record[keyColumn.name], record]));
      for (const record of records) record[name] = byKey.get(record[own]) ?? null;
      return;
    }

    const lists = new Map<unknown, Fields[]>();
    for (const record of records) {
      const list: Fields[] = [];
      record[name] = list;
      lists.set(record[own], list);
    }
    if (relation.kind !== 'through') {
      for (const found of yield* this.#related(selection, column, wanted)) {
        lists.get(found[column.name])?.push(found);
      }
      return;
    }

    this.#logEach(child, column, wanted);
    const owners = new Map<Stored, Set<Stored>>();
    const ends = `${quote(column.name)}, ${quote(relation.onward.column.name)}`;
    const pairs = `SELECT ${ends} FROM ${quote(child.name)} WHERE ${quote(column.name)} ${ANY_OF}`;
    this.#context.workspace.each([child], pairs, [JSON.stringify(wanted)], ([near, far]) => {
      owners.set(far!, (owners.get(far!) ?? new Set<Stored>()).add(near!));
    });
    const [keyColumn] = selection.table.keyColumns as [ColumnModel];
    for (const found of yield* this.#related(selection, keyColumn, [...owners.keys()])) {
      for (const near of owners.get(found[keyColumn.name] as Stored)!) lists.get(near)!.push(found);
    }
  }

  logRecord(table: TableModel, key: Key): void {
    const { log } = this.#context;
    log?.noteLogic();
    log?.readRecord(table, key);
  }

  #logged(selection: Selection, rows: StoredRow[]): StoredRow[] {
    if (this.#context.log) logSelection(this.#context.log, selection);
    return rows;
  }

  #logEach(table: TableModel, column: ColumnModel, values: readonly Stored[]): void {
    const { log } = this.#context;
    if (log)
      for (const value of values) if (value !== null) log.readEqual(table, [column], [value]);
  }

  *#related(selection: Selection, column: ColumnModel, keys: Stored[]): Work<Fields[]> {
    const { table, condition, order, include } = selection;
    this.#logEach(table, column, keys);
    const clauses = ` WHERE ${quote(column.name)} ${ANY_OF} AND ${condition.sql} ORDER BY ${order}`;
    const values = [JSON.stringify([...new Set(keys)]), ...condition.values];
    return yield* this.toRecords(
      table,
      this.#context.workspace.rows(table, clauses, values),
      include,
    );
  }
}
