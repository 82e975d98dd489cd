import type { Work } from '../../blocks/work.js';
import type { CallLog } from '../../changes/call-log.js';
import type { Change } from '../../changes/change.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { runChecks } from '../../rules/checks.js';
import { dangling, explainDuplicate, uniqueKeyOf } from '../../rules/constraint-errors.js';
import { ofType } from '../../rules/type-test.js';
import type { Key } from '../../schema/layout.js';
import type { Reference, TableModel } from '../../schema/table-model.js';
import type { Stored, StoredRow } from '../../schema/value-type.js';
import { quote } from '../../sqlite/ddl.js';
import { isDuplicate } from '../../sqlite/sqlite-error.js';
import type { DataContext } from '../workspace/data-context.js';

/** For a read of nothing but whether records exist. */
const NO_FIELDS: readonly string[] = [];

/**
 * The rules that every change of one statement passes, whatever made it. The locks taken here are
 * also what makes it safe to replay the transaction after other commits.
 */
export class RowGuard {
  readonly #context: DataContext;
  readonly #wait: number | undefined;
  /**
   * The parent keys whose references must be checked when the statement ends, each with the cause
   * of the check.
   */
  #deferred: Map<Reference, Map<Key, { deleted: boolean; index: number | undefined }>> | undefined;
  /** The position in a bulk call of the row being written. */
  index: number | undefined;
  /**
   * False for changes that a hub has accepted. A check may depend on the date, and must not refuse
   * them later.
   */
  runsChecks = true;

  constructor(context: DataContext, wait: number | undefined) {
    this.#context = context;
    this.#wait = wait;
  }

  /** Locks a row for writing and reads it. */
  *lock(table: TableModel, key: Key, mustBeFresh = true): Work<StoredRow | undefined> {
    const { locks, workspace } = this.#context;
    const waiting = locks.takeRecord(table, key, 'exclusive', this.#wait);
    if (waiting) yield waiting;
    if (mustBeFresh) this.checkFresh(table, key);
    workspace.markSeen();
    return workspace.records.currentRow(table, key) ?? workspace.row(table, key);
  }

  checkFresh(table: TableModel, key: Key): void {
    const { workspace } = this.#context;
    if (!workspace.reads.isStale(table, key)) return;
    // A cascade in this transaction has deleted the record, so there is nothing to overwrite.
    if (workspace.firstChangeOf(table, key) && !workspace.row(table, key)) return;
    throw new HoldfastError(
      'STALE_RECORD',
      `${table.describe(key)} was changed by another transaction after this one read it. ` +
        "Read it with { lock: 'exclusive' }, or refresh() it and try again.",
      { table: table.name, id: table.idOf(key) },
    );
  }

  /** Keeps others from referring to a record that is about to be deleted. */
  *lockForDelete(table: TableModel, key: Key): Work<void> {
    if (table.referrers.length === 0) return;
    const { locks } = this.#context;
    const waiting = locks.take(locks.spaces.of(table).existence, key, 'exclusive', this.#wait);
    if (waiting) yield waiting;
    for (const reference of table.referrers) {
      this.#context.log?.readEqual(reference.child, [reference.column], [key], NO_FIELDS);
      this.#deferCheck(reference, key, true);
    }
  }

  /** Checks a change, takes its locks and applies it. An existing row must be locked already. */
  *apply(change: Change<TableModel>): Work<void> {
    const { locks, workspace, files, log } = this.#context;
    const { table, key, before, after } = change;
    if (after && table.hasChecks && this.runsChecks) yield* this.#runChecks(change, after);
    if (!table.temp) {
      const waiting = before ? undefined : locks.takeRecord(table, key, 'exclusive', this.#wait);
      if (waiting) yield waiting;
      if (table.uniqueKeys.length > 0) yield* this.lockUniqueKeys(change);
      if (after && table.references.length > 0) yield* this.#lockParents(table, before, after);
      if (table.fileColumns.length > 0) yield* files.lock(change, this.#wait);
    }
    if (log) logConstraints(log, change);
    try {
      workspace.apply(change);
    } catch (thrown) {
      if (!isDuplicate(thrown)) throw thrown;
      throw explainDuplicate(table, before, after!, (sql, values) =>
        workspace.rows(table, sql, values),
      );
    }
    log?.changed(change);
  }

  /** Returns whether it had to wait. */
  *lockUniqueKeys({ table, before, after }: Omit<Change<TableModel>, 'key'>): Work<boolean> {
    const { locks } = this.#context;
    let waited = false;
    for (const [at, columns] of table.uniqueKeys.entries()) {
      const keys = [uniqueKeyOf(columns, before), uniqueKeyOf(columns, after)];
      if (keys[0] === keys[1]) continue;
      for (const key of keys) {
        const space = locks.spaces.of(table).unique[at]!;
        const waiting =
          key === undefined ? undefined : locks.take(space, key, 'exclusive', this.#wait);
        if (!waiting) continue;
        waited = true;
        yield waiting;
      }
    }
    return waited;
  }

  /**
   * References are checked when the statement ends, so its rows may refer to each other in any
   * order.
   */
  checkReferences(): void {
    if (!this.#deferred) return;
    const { workspace } = this.#context;
    for (const [reference, keys] of this.#deferred) {
      const { child, column, parent, target } = reference;
      const exists = (table: TableModel, name: string): string =>
        `EXISTS (SELECT 1 FROM ${quote(table.storage.name)} WHERE ${ofType(table, `${quote(name)} = ?1`)})`;
      const sql = `SELECT 1 WHERE NOT ${exists(target, parent.layout.key[0]!)} AND ${exists(child, column.name)}`;
      for (const [key, { deleted, index }] of keys) {
        workspace.each([parent, child], sql, [key], () => {
          throw dangling(reference, key, deleted, index);
        });
      }
    }
    this.#deferred = undefined;
  }

  *#runChecks({ table, key, before }: Change<TableModel>, after: StoredRow): Work<void> {
    const { stack, log } = this.#context;
    try {
      yield* runChecks(table.typeOf(after), before, after, (promise) =>
        stack.unwinding.wait(promise),
      );
    } catch (thrown) {
      // The call may go on, and then does so because of this record's values.
      if (before) log?.readRecord(table, key);
      throw thrown;
    }
  }

  *#lockParents(table: TableModel, before: StoredRow | undefined, after: StoredRow): Work<void> {
    const { locks } = this.#context;
    for (const reference of table.references) {
      const { position } = reference.column;
      const key = after[position] as Key | null;
      if (key === null || key === before?.[position] || !this.#deferCheck(reference, key, false))
        continue;
      const waiting = locks.take(
        locks.spaces.of(reference.parent).existence,
        key,
        'share',
        this.#wait,
      );
      if (waiting) yield waiting;
    }
  }

  /** Returns false if the key was already due to be checked. */
  #deferCheck(reference: Reference, key: Key, deleted: boolean): boolean {
    this.#deferred ??= new Map();
    let keys = this.#deferred.get(reference);
    if (!keys) {
      keys = new Map();
      this.#deferred.set(reference, keys);
    }
    if (keys.has(key)) return false;
    keys.set(key, { deleted, index: this.index });
    return true;
  }
}

/** Logs the reads that decide whether a change is allowed. */
function logConstraints(log: CallLog, change: Change<TableModel>): void {
  const { table, key, before, after } = change;
  if (!before) log.readRecord(table, key, NO_FIELDS);
  for (const columns of after ? table.uniqueKeys : []) {
    const unique = uniqueKeyOf(columns, after);
    if (unique === undefined || unique === uniqueKeyOf(columns, before)) continue;
    const values = columns.map(({ position }) => after![position] as Stored);
    log.readEqual(table, columns, values, NO_FIELDS);
    if (before)
      log.readRecord(
        table,
        key,
        columns.map(({ name }) => name),
      );
  }
  for (const { column, parent } of after ? table.references : []) {
    const target = after![column.position] as Key | null;
    if (target !== null && target !== before?.[column.position])
      log.readRecord(parent, target, NO_FIELDS);
  }
}
