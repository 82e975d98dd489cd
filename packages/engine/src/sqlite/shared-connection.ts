import type { Change, ChangedTable } from '../changes/change.js';
import type { Connection } from './connection.js';
import { Fork, memoryOf } from './fork.js';
import type { SqlTables } from './sql-tables.js';
import { isDuplicate, SqliteError } from './sqlite-error.js';

/** The changes of one open transaction, in order. */
export class WriteSet<Table extends ChangedTable = ChangedTable> {
  readonly changes: Change<Table>[] = [];
  /** The tables that it has changed at any time. Undo does not take them off the list. */
  readonly tables = new Set<ChangedTable>();
  /** How many of its changes were rolled back for others since a fork was last due. */
  displaced = 0;
}

/**
 * Lets many open transactions share SQLite, which allows only one. The write set that was used last
 * is applied but not committed. To switch, it is rolled back and the other one is replayed. Locks
 * guarantee that a replay finds its rows, keys and parents as it left them.
 *
 * Replays alone would cost n² for a transaction that is interrupted at each of n steps. So once
 * they have cost a write set more than a fork would, it moves to a fork, where nobody interrupts
 * it. It is replayed here once more, to commit.
 */
export class SharedConnection {
  readonly connection: Connection;
  /** What opening a fork costs, as a number of replayed changes. */
  forkCost = 500;
  /** While the forks take this many bytes, no other is opened. */
  forkMemory = 256 * 1024 * 1024;

  #holder: WriteSet | undefined;
  readonly #forks = new Map<WriteSet, Fork>();

  constructor(readonly tables: SqlTables) {
    this.connection = tables.connection;
  }

  /** Prepares a read. In the result, `tables` show the committed data plus the changes of `set` alone. */
  read(set: WriteSet, tables: Iterable<ChangedTable>): SqlTables {
    // A read during a rehearsal must see the rehearsed rows, which `set` does not have.
    const hasView = this.#holder === set || this.#forks.has(set);
    if (hasView || touches(set, tables)) return this.#viewOf(set);
    if (touches(this.#holder, tables)) this.showCommitted();
    return this.tables;
  }

  apply<Table extends ChangedTable>(set: WriteSet<Table>, change: Change<Table>): void {
    const view = this.#viewOf(set);
    try {
      view.apply(change);
    } catch (thrown) {
      if (!isDuplicate(thrown)) this.#discardView(set);
      throw thrown;
    }
    set.changes.push(change);
    set.tables.add(change.table);
  }

  /** Drops the changes from position `mark` on. No savepoint is needed, so none is ever opened. */
  undo(set: WriteSet, mark: number): void {
    const undone = set.changes.splice(mark);
    if (mark === 0) set.displaced = 0;
    const view = this.#intactView(set);
    if (!view) return;
    // If fewer changes remain than are undone, it is cheaper to roll back and replay the rest
    // later.
    if (mark <= undone.length) return this.#discardView(set);
    try {
      view.revert(undone);
    } catch {
      // Reverting can fail in a full database. A rollback needs no room.
      this.#discardView(set);
    }
  }

  /** Commits in memory. */
  commit(set: WriteSet): void {
    this.#closeFork(set);
    this.#commit(set);
    for (const [owner, fork] of this.#forks) {
      // Each commit that a fork follows takes memory. The fork is closed once following has cost
      // as much as opening another would.
      const most = owner.changes.length + this.forkCost;
      if (fork.followed + set.changes.length > most) this.#closeFork(owner);
      else fork.follow(set.changes);
    }
  }

  /** Runs `work` on committed data, in a transaction of its own that is exempt from the size limit. */
  writeCommitted(work: () => void): void {
    // A fork can follow only changes, so each will be opened again when it is next needed.
    for (const owner of this.#forks.keys()) this.#closeFork(owner);
    this.connection.withoutSizeLimit(() => this.#commit(new WriteSet(), work));
  }

  /** Runs `work` on top of `set` and rolls back whatever it wrote. */
  rehearse<Value>(set: WriteSet, work: (connection: Connection) => Value): Value {
    const { connection } = this.#viewOf(set);
    connection.run('SAVEPOINT rehearsal');
    try {
      return work(connection);
    } finally {
      try {
        connection.run('ROLLBACK TO rehearsal');
        connection.run('RELEASE rehearsal');
      } catch {
        // The work ended the whole transaction, as INSERT OR ROLLBACK does. It will be replayed.
        this.#discardView(set);
      }
    }
  }

  /** Leaves `connection` with committed data alone and no open transaction. */
  showCommitted(): void {
    const holder = this.#holder;
    if (!holder) return;
    holder.displaced += holder.changes.length;
    this.#discardView(holder);
  }

  /** The tables with the changes of `set` applied, in an open transaction. */
  #viewOf(set: WriteSet): SqlTables {
    if (this.#intactView(set) === this.tables) return this.tables;
    const fork = this.#caughtUpFork(set) ?? this.#forkIfDue(set);
    if (fork) return fork.tables;
    this.#switchTo(set);
    return this.tables;
  }

  /**
   * The tables that have the changes of `set` applied now, if any do. A failed read of any context
   * may have ended their transaction, and a write would then be committed at once.
   */
  #intactView(set: WriteSet): SqlTables | undefined {
    const view = this.#holder === set ? this.tables : this.#forks.get(set)?.tables;
    if (!view?.connection.mayHaveRolledBack) return view;
    this.#discardView(set);
    return undefined;
  }

  #caughtUpFork(set: WriteSet): Fork | undefined {
    const fork = this.#forks.get(set);
    try {
      fork?.catchUp();
      return fork;
    } catch {
      // The same rows can take more room in another order. A replay decides whether they fit.
      this.#closeFork(set);
      return undefined;
    }
  }

  #forkIfDue(set: WriteSet): Fork | undefined {
    if (set.displaced <= set.changes.length + this.forkCost) return undefined;
    // If this fork is closed early, as by an undo, new replays have to pay for the next one.
    set.displaced = 0;
    if (memoryOf([...this.#forks.values()]) >= this.forkMemory) return undefined;
    this.showCommitted();
    const fork = new Fork(this.connection);
    this.#forks.set(set, fork);
    this.#replay(set, fork.tables);
    return fork;
  }

  #switchTo(set: WriteSet): void {
    if (this.#intactView(set) === this.tables) return;
    this.showCommitted();
    this.connection.begin();
    this.#holder = set;
    this.#replay(set, this.tables);
  }

  #replay(set: WriteSet, view: SqlTables): void {
    try {
      for (const change of set.changes) view.apply(change);
    } catch (thrown) {
      this.#discardView(set);
      throw thrown;
    }
  }

  #commit(set: WriteSet, also?: () => void): void {
    this.#switchTo(set);
    try {
      also?.();
      this.connection.run('COMMIT');
    } catch (thrown) {
      this.#discardView(set);
      throw thrown;
    }
    this.#holder = undefined;
  }

  /**
   * Takes a write set out of SQLite, to be replayed when it is next needed. That is also the way out
   * of an unexpected failure, after which SQLite's state is unknown.
   */
  #discardView(set: WriteSet): void {
    if (this.#holder !== set) return this.#closeFork(set);
    this.#holder = undefined;
    try {
      this.connection.run('ROLLBACK');
    } catch (thrown) {
      // After some failures SQLite has rolled back by itself.
      if (!(thrown instanceof SqliteError && /no transaction/.test(thrown.message))) throw thrown;
    }
  }

  #closeFork(set: WriteSet): void {
    this.#forks.get(set)?.close();
    this.#forks.delete(set);
  }
}

function touches(set: WriteSet | undefined, tables: Iterable<ChangedTable>): boolean {
  if (!set?.changes.length) return false;
  for (const table of tables) if (set.tables.has(table)) return true;
  return false;
}
