import type { Work } from '../../blocks/work.js';
import type { Change } from '../../changes/change.js';
import type { HoldfastError } from '../../errors/holdfast-error.js';
import { dependencyOrder } from '../../graph/depth-first.js';
import { defined, fieldsFor } from '../../rules/given-fields.js';
import { identityOf, type Key, keyFrom, TYPE } from '../../schema/layout.js';
import type { ColumnModel, Fields, TableModel } from '../../schema/table-model.js';
import { changedPositions, type Stored, type StoredRow } from '../../schema/value-type.js';
import { nameList, quote } from '../../sqlite/ddl.js';
import type { DataContext } from '../workspace/data-context.js';
import { fire } from '../workspace/triggers.js';
import { RowGuard } from './row-guard.js';
import { amountsIn, fieldsSetBy, type Sum, sumsFor } from './sums.js';

/** A record that a delete has reached, with the records that its deletion cascades to. */
interface Deletion {
  readonly table: TableModel;
  readonly key: Key;
  readonly children: Deletion[];
  /** The record is gone already, or a trigger has consumed its deletion. */
  skipped: boolean;
}

/** The new row, or the unchecked values of one that a trigger has consumed. */
type Created = { row: StoredRow; proposed?: undefined } | { row?: undefined; proposed: Fields };

const ROWS_BETWEEN_PAUSES = 64;

/** The writes of one statement: defaults, triggers and cascades. Each row then passes the guard. */
export class Writer {
  readonly guard: RowGuard;
  readonly #context: DataContext;
  #rows = 0;

  constructor(context: DataContext, wait: number | undefined) {
    this.#context = context;
    this.guard = new RowGuard(context, wait);
  }

  /** A pause, now and then, in a statement that writes many rows. */
  pauseIfDue(): Promise<void> | undefined {
    return ++this.#rows % ROWS_BETWEEN_PAUSES === 0
      ? this.#context.stack.unwinding.pauseIfDue()
      : undefined;
  }

  *create(named: TableModel, given: unknown): Work<Created> {
    const context = this.#context;
    const { triggers, workspace } = context;
    const table = named.storage;
    const type = named.typeNamed((given as Fields | undefined)?.[TYPE]);
    const trigger = triggers.get(type);
    let values = fieldsFor(type, given);
    if (trigger?.write) {
      const proposed: Fields = {};
      for (const column of type.columns)
        proposed[column.name] = this.#valueFor(type, column, values);
      if (yield* fire(context, trigger.write, undefined, proposed, undefined)) return { proposed };
      values = fieldsFor(type, proposed);
    }
    const row = type.rowOf((it) => this.encode(type, it, this.#valueFor(type, it, values)));
    if (table.typeOf(row) !== type) throw retyped(type, values[TYPE]);

    const key = table.keyOf(row);
    yield* this.guard.apply({ table, key, before: undefined, after: row });
    context.defaults.noteWritten(table.columns, row);
    if (typeof key === 'number' && !workspace.reads.isInTrigger)
      context.counters.note({ lastKey: key });
    if (!trigger?.create) return { row };
    yield* fire(context, trigger.create, { table, key }, workspace.records.objectFor(table, row));
    return { row: workspace.row(table, key) ?? row };
  }

  /** `current` is the row if the caller has locked and read it already. */
  *update(named: TableModel, key: Key, given: unknown, current?: StoredRow): Work<StoredRow> {
    const { log, stack, triggers, workspace } = this.#context;
    const table = named.storage;
    let patch = fieldsFor(table, given);
    let before = current ?? (yield* this.guard.lock(table, key));
    const setFields = log && fieldsSetBy(table, patch);
    log?.readRecord(table, key, setFields);
    if (!before || !named.has(before)) throw named.notFound(key);
    const type = table.typeOf(before);
    if (type !== table) fieldsFor(type, patch);
    const sums = this.#sumsFor(type, before, patch);
    if (sums)
      patch = {
        ...patch,
        ...Object.fromEntries(
          sums.map(({ column, sum }) => [column.name, type.decodeValue(column, sum)]),
        ),
      };
    const trigger = triggers.get(type);
    if (trigger?.write) {
      const proposed = { ...type.fieldsOf(before), ...defined(patch) };
      const consumed = yield* fire(
        this.#context,
        trigger.write,
        { table, key },
        proposed,
        type.recordOf(before),
      );
      if (consumed) return workspace.row(table, key) ?? before;
      // The trigger may have written the row itself. Only the proposed values that differ from the
      // old row are applied on top of that.
      const patchedByTrigger = this.#patched(type, before, fieldsFor(type, proposed));
      patch = table.fieldsOf(
        patchedByTrigger,
        changedPositions(before, patchedByTrigger).map((at) => table.columns[at]!),
      );
      before = workspace.row(table, key);
      if (!before || table.typeOf(before) !== type) throw named.notFound(key);
    }

    const after = this.#patched(type, before, patch);
    if (table.typeOf(after) !== type) throw retyped(type, patch[TYPE]);
    const changed = changedPositions(before, after).map((at) => table.columns[at]!);
    log?.kept(
      type,
      after,
      setFields!.filter((name) => !changed.some((it) => it.name === name)),
    );
    if (changed.length === 0) return before;
    const moved = changed.find((column) => table.keyColumns.includes(column));
    if (moved) {
      throw type.invalid(
        moved.name,
        patch[moved.name],
        'is the key, which cannot change. Create another record instead.',
      );
    }

    const change: Change<TableModel> = sums
      ? { table, key, before, after, increments: amountsIn(sums, before, after) }
      : { table, key, before, after };
    if (!trigger?.assign && stack.listeners.length === 0) {
      yield* this.guard.apply(change);
      this.#context.defaults.noteWritten(changed, after);
      return after;
    }
    const batch = {
      table: type.name,
      id: table.idOf(key),
      fields: changed.map(({ name }) => name),
    };
    if (changed.length > 1) stack.notifyListeners((each) => each.batchStart?.(batch));
    try {
      yield* this.guard.apply(change);
      this.#context.defaults.noteWritten(changed, after);
      for (const column of changed) {
        const assign = trigger?.assign?.get(column.name);
        const row = assign && workspace.row(table, key);
        if (!assign || !row) continue;
        const values = { old: table.decode(column, before), new: table.decode(column, after) };
        yield* fire(
          this.#context,
          assign,
          { table, key },
          workspace.records.objectFor(table, row),
          values,
        );
      }
    } finally {
      if (changed.length > 1) stack.notifyListeners((each) => each.batchEnd?.(batch));
    }
    return workspace.row(table, key) ?? after;
  }

  /**
   * Deletes a record and what cascades from it. Returns false if there is no such record. All their
   * triggers run first, while every record is still there. Then children are deleted before
   * parents.
   */
  *delete(named: TableModel, key: Key): Work<boolean> {
    const { workspace } = this.#context;
    const table = named.storage;
    const root: Deletion = { table, key, children: [], skipped: false };
    const reached = new Map([[identityOf(table, key), root]]);
    for (const deletion of reached.values()) {
      // A cascade does not depend on what this context has read of a child, so that may be stale.
      const row = yield* this.guard.lock(deletion.table, deletion.key, deletion === root);
      this.#context.log?.readRecord(deletion.table, deletion.key);
      if (deletion === root && !(row && named.has(row))) return false;
      deletion.skipped = !row || (yield* this.#isConsumed(deletion.table, row));
      if (!deletion.skipped) yield* this.#followReferrers(deletion, reached);
    }

    const order = reached.size === 1 ? [root] : dependencyOrder([root], (it) => it.children);
    for (const deletion of order) {
      const pause = this.pauseIfDue();
      if (pause) yield pause;
      const before = deletion.skipped ? undefined : workspace.row(deletion.table, deletion.key);
      if (before)
        yield* this.guard.apply({
          table: deletion.table,
          key: deletion.key,
          before,
          after: undefined,
        });
    }
    return true;
  }

  *#isConsumed(table: TableModel, row: StoredRow): Work<boolean> {
    const { triggers, workspace } = this.#context;
    const trigger = triggers.get(table.typeOf(row))?.delete;
    if (!trigger) return false;
    const key = table.keyOf(row);
    return yield* fire(
      this.#context,
      trigger,
      { table, key },
      workspace.records.objectFor(table, row, key),
    );
  }

  *#followReferrers(parent: Deletion, reached: Map<string, Deletion>): Work<void> {
    const { workspace } = this.#context;
    yield* this.guard.lockForDelete(parent.table, parent.key);
    for (const { child, column, onDelete } of parent.table.referrers) {
      if (onDelete === 'restrict') continue;
      const keys: Key[] = [];
      const sql = `SELECT ${nameList(child.layout.key)} FROM ${quote(child.name)} WHERE ${quote(column.name)} = ?`;
      workspace.each([child], sql, [parent.key], (values) => keys.push(keyFrom(values)));

      for (const key of keys) {
        const pause = this.pauseIfDue();
        if (pause) yield pause;
        const row = yield* this.guard.lock(child, key, false);
        if (row?.[column.position] !== parent.key) continue;
        if (onDelete === 'setNull') {
          yield* this.update(child, key, { [column.name]: null }, row);
          continue;
        }
        const identity = identityOf(child, key);
        const deletion = reached.get(identity) ?? {
          table: child,
          key,
          children: [],
          skipped: false,
        };
        reached.set(identity, deletion);
        parent.children.push(deletion);
      }
    }
  }

  #valueFor(table: TableModel, column: ColumnModel, values: Fields): unknown {
    const value = Object.hasOwn(values, column.name) ? values[column.name] : undefined;
    return value === undefined
      ? this.#context.defaults.of(table, column, this.#context.log)
      : value;
  }

  /** A sum that fails tells the caller something about the record, which makes it a read. */
  #sumsFor(type: TableModel, row: StoredRow, patch: Fields): Sum[] | undefined {
    try {
      return sumsFor(type, row, patch);
    } catch (thrown) {
      this.#context.log?.readRecord(type.storage, type.keyOf(row));
      throw thrown;
    }
  }

  #patched(table: TableModel, row: StoredRow, patch: Fields): StoredRow {
    const patched = row.slice();
    for (const name in patch) {
      const column = table.findColumn(name);
      if (!column || patch[name] === undefined) continue;
      patched[column.position] = this.encode(table, column, patch[name]);
    }
    return patched;
  }

  /** A Blob is staged in the transaction, and the row holds only its description. */
  encode(table: TableModel, column: ColumnModel, value: unknown): Stored {
    if (column.type.kind !== 'file' || !(value instanceof Blob)) return table.encode(column, value);
    const { files, log } = this.#context;
    return table.encode(column, files.stage(table, column, value, log?.fileIdOf(value)));
  }
}

const retyped = (type: TableModel, value: unknown): HoldfastError =>
  type.invalid(TYPE, value, 'cannot change. Create another record instead.');
