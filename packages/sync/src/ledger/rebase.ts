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

/** The tables are not what the ledger says that they are. A snapshot puts that right. */
export class Diverged extends HoldfastError {
  constructor(record: string) {
    super('SYNC_MISMATCH', `${record} is not as the hub's log has it.`);
  }
}

/**
 * Changes the tables under the device's own transactions. The device never judges a collision: one
 * of its own that is in the way is withdrawn from the tables, and stays in the ledger. If the hub
 * applies it, it comes back through the log, merged.
 */
export class Rebase {
  /** The latest edit that it has set out to make. */
  reached: KeyedEdit | undefined;
  readonly #withdrawn = new Map<string, Outgoing>();

  constructor(
    readonly context: DataContext,
    readonly guard: RowGuard,
    readonly ledger: Ledger,
  ) {
    guard.runsChecks = false;
  }

  /** Each as the ledger is to have it from now on. */
  get withdrawn(): Outgoing[] {
    return [...this.#withdrawn.values()];
  }

  /** Takes these out of the tables, with all that build on them. */
  *withdraw(transactions: readonly Outgoing[]): Work<void> {
    const isShown = ({ shown, place }: Outgoing): boolean => shown && !this.#withdrawn.has(place);
    // What builds on one that is out already has gone with it.
    const all = this.ledger.withDependants(transactions.filter(isShown));
    for (const transaction of all.filter(isShown).reverse()) {
      yield* this.#write(this.#undoOf(transaction));
      this.#withdrawn.set(transaction.place, { ...transaction, shown: false });
    }
  }

  /** Applies a commit of the hub's. */
  *follow(edits: readonly KeyedEdit[]): Work<void> {
    // The footprint rests on the rest of each row, which may be another once some have been withdrawn.
    for (let count = -1; this.ledger.showsAny && count < this.#withdrawn.size;) {
      count = this.#withdrawn.size;
      yield* this.withdraw(this.ledger.overlapping(footprintOf(this.#changesOf(edits))));
    }
    yield* this.#write(edits);
  }

  /** Makes the hub's part of the tables equal to a snapshot, which includes the transactions `sent`. */
  *adopt(snapshot: RecordSet, sent: ReadonlySet<Outgoing>): Work<void> {
    const { model, workspace } = this.context;
    const base = RecordSet.of(model, (table) => workspace.rows(table, '', []));
    const unsent = [...this.ledger.transactions].filter((it) => it.shown && !sent.has(it));
    for (const transaction of unsent.toReversed())
      for (const edit of this.#undoOf(transaction)) base.play(edit);
    const changes = base.changesTo(snapshot);

    // The index still has those that were sent, which may stand for later ones that were not.
    const inTheWay = this.ledger.withDependants(this.ledger.overlapping(footprintOf(changes)));
    const older = unsent.filter(({ version }) => version !== model.layout.version);
    yield* this.withdraw([...inTheWay.filter((it) => !sent.has(it)), ...older]);
    yield* this.#write(changes.map(editOf));
  }

  /** What an older schema's transaction did has been migrated. It stays until the snapshot that follows. */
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

  /** As they are: the hub has run the checks and spelled out the cascades, and triggers ran where they were made. */
  *#write(edits: readonly KeyedEdit[]): Work<void> {
    for (const edit of edits) {
      const { table, key } = (this.reached = edit);
      const row = yield* this.guard.lock(table, key, false);
      const change = changeOf(edit, row);
      if (!sameData(change.before, row)) throw new Diverged(table.describe(key));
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
