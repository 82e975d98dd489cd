import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Change,
  type DataContext,
  fileIdIn,
  identityOf,
  reverseOf,
  type RowGuard,
  sameData,
  type StoredRow,
  type TableModel,
  type Work,
} from '../../../engine/src/internal.js';
import { changeOf, editOf } from '../protocol/row-edits.js';
import { editFromWire, type KeyedEdit } from '../protocol/wire-edits.js';
import { footprintOf } from './footprint.js';
import type { Ledger } from './ledger.js';
import type { Outgoing } from './outgoing.js';
import { RecordSet } from './record-set.js';

/** The tables do not match the ledger. Sync repairs them from a snapshot. */
export class Diverged extends HoldfastError {
  constructor(record: string) {
    super('SYNC_MISMATCH', `${record} is not as the hub's log has it.`);
  }
}

/**
 * Applies the hub's changes underneath the device's own transactions. The device never resolves a
 * collision. If one of its transactions overlaps a change, that transaction is withdrawn: it is
 * undone in the tables, and stays in the ledger. If the hub applies it, the merged result arrives
 * through the log.
 */
export class Rebase {
  /** The edit that was started last. After a failure, it is the one that failed. */
  lastEdit: KeyedEdit | undefined;
  readonly #withdrawn = new Map<string, Outgoing>();

  constructor(
    readonly context: DataContext,
    readonly guard: RowGuard,
    readonly ledger: Ledger,
  ) {
    guard.runsChecks = false;
  }

  /** The withdrawn transactions, as the ledger must store them from now on. */
  get withdrawn(): Outgoing[] {
    return [...this.#withdrawn.values()];
  }

  /** Undoes these transactions in the tables, with all that depend on them. */
  *withdraw(transactions: readonly Outgoing[]): Work<void> {
    const isShown = ({ shown, place }: Outgoing): boolean => shown && !this.#withdrawn.has(place);
    // The dependants of a transaction that is already withdrawn were withdrawn with it.
    const all = this.ledger.withDependants(transactions.filter(isShown));
    for (const transaction of all.filter(isShown).reverse()) {
      yield* this.write(this.#undoOf(transaction));
      this.#withdrawn.set(transaction.place, { ...transaction, shown: false });
    }
  }

  /** Applies a commit from the hub's log. */
  *applyCommit(edits: readonly KeyedEdit[]): Work<void> {
    // The footprint depends on the other fields of each row, and withdrawing can change those. So
    // this repeats until nothing more is withdrawn.
    while (this.ledger.hasShown) {
      const count = this.#withdrawn.size;
      yield* this.withdraw(this.ledger.overlapping(footprintOf(this.#changesOf(edits))));
      if (this.#withdrawn.size === count) break;
    }
    yield* this.write(edits);
  }

  /**
   * Replaces the hub's data in the tables with a snapshot. `sent` has the device's transactions
   * that the snapshot already includes.
   */
  *applySnapshot(snapshot: RecordSet, sent: ReadonlySet<Outgoing>): Work<void> {
    const { model, workspace } = this.context;
    const base = RecordSet.of(model, (table) => workspace.rows(table, '', []));
    const unsent = [...this.ledger.transactions].filter((it) => it.shown && !sent.has(it));
    for (const transaction of unsent.toReversed())
      for (const edit of this.#undoOf(transaction)) base.apply(edit);
    const changes = base.changesTo(snapshot);

    // The index may return a sent transaction as the first writer of an item, so its unsent
    // dependants must be included.
    const overlapping = this.ledger.withDependants(this.ledger.overlapping(footprintOf(changes)));
    const older = unsent.filter(({ version }) => version !== model.layout.version);
    yield* this.withdraw([...overlapping.filter((it) => !sent.has(it)), ...older]);
    yield* this.write(changes.map(editOf));
  }

  /**
   * A transaction from an older schema version cannot be undone, because its rows have been
   * migrated. Its changes stay until the snapshot that follows the upgrade.
   */
  #undoOf({ edits, version }: Outgoing): KeyedEdit[] {
    const { model } = this.context;
    if (version !== model.layout.version) return [];
    return reverseOf(edits.map((edit) => editFromWire(model, edit))) as KeyedEdit[];
  }

  #changesOf(edits: readonly KeyedEdit[]): Change<TableModel>[] {
    const rows = new Map<string, StoredRow | undefined>();
    return edits.map((edit) => {
      const { table, key } = edit;
      const identity = identityOf(table, key);
      const change = changeOf(edit, rows.get(identity) ?? this.context.workspace.row(table, key));
      rows.set(identity, change.after);
      return change;
    });
  }

  /**
   * Writes the edits without checks, cascades or triggers. The hub has run the checks and added the
   * cascades, and the triggers ran on the device that made the edits.
   */
  *write(edits: readonly KeyedEdit[]): Work<void> {
    for (const edit of edits) {
      this.lastEdit = edit;
      const { table, key } = edit;
      const row = yield* this.guard.lock(table, key, false);
      const change = changeOf(edit, row);
      if (!sameData(change.before, row)) throw new Diverged(table.describe(key));
      // An increment can vanish in a large real.
      if (row && sameData(change.after, row)) continue;
      if (!change.after) yield* this.guard.lockForDelete(table, key);
      for (const { position } of table.fileColumns) {
        const file = fileIdIn(change.after?.[position]);
        if (file !== undefined) this.context.files.allowRemote(file);
      }
      yield* this.guard.apply(change);
      if (change.after) this.context.defaults.noteWritten(table.columns, change.after);
    }
  }
}
