import type { Change, ChangedTable } from '../changes/change.js';
import { after } from '../timing/timers.js';
import type { Connection } from './connection.js';
import type { SqlTables } from './sql-tables.js';
import { isDuplicate, SqliteError } from './sqlite-error.js';

/** The changes of one open transaction, in order. */
export class WriteSet<Table extends ChangedTable = ChangedTable> {
  readonly changes: Change<Table>[] = [];
  /** The tables that it has changed at any time. Undo does not take them off the list. */
  readonly tables = new Set<ChangedTable>();
}

/** A write set that was costly to replay keeps the connection for this many times that cost. */
const TURN_PER_REPLAY = 6;
const CHEAP_REPLAY_MS = 0.5;

/**
 * Lets many open transactions share SQLite, which allows only one. The write set that was used last
 * is applied but not committed. To switch, it is rolled back and the other one is replayed. Locks
 * guarantee that a replay finds its rows, keys and parents as it left them.
 */
export class SharedConnection {
  readonly connection: Connection;
  #holder: WriteSet | undefined;
  #turn: { readonly ends: number; over?: Promise<void>; end?: () => void } | undefined;

  constructor(readonly tables: SqlTables) {
    this.connection = tables.connection;
  }

  /**
   * Returns a promise to wait for, if using the connection now would cut another write set's turn
   * short. A turn grows with the cost of the replay, so a long transaction spends at most a fixed
   * share of its time on replays, however often others interrupt it. `reads` lists the tables to be
   * read, and is absent for a write.
   */
  waitFor(set: WriteSet, reads?: Iterable<ChangedTable>): Promise<void> | undefined {
    const turn = this.#turn;
    if (!turn || this.#canServe(set, reads)) return undefined;
    const left = turn.ends - performance.now();
    if (left <= 0) return undefined;
    turn.over ??= new Promise((resolve) => {
      const cancel = after(left, () => this.#endTurn());
      turn.end = () => {
        cancel();
        resolve();
      };
    });
    return turn.over;
  }

  /** Gives up the rest of a turn, when its owner is about to wait for something else. */
  giveUpTurn(set: WriteSet): void {
    if (this.#holder === set) this.#endTurn();
  }

  /** Prepares a read: `tables` then show the committed data plus the changes of `set` alone. */
  read(set: WriteSet, tables: Iterable<ChangedTable>): void {
    if (this.#canServe(set, tables)) return;
    if (touches(set, tables)) this.switchTo(set);
    else this.showCommitted();
  }

  /** Makes SQLite's open transaction that of `set`. */
  switchTo(set: WriteSet): void {
    if (this.#holder === set) return;
    this.showCommitted();
    this.connection.run('BEGIN');
    this.#holder = set;
    if (set.changes.length === 0) return;
    const start = performance.now();
    this.#rollBackOnError(() => {
      for (const change of set.changes) this.tables.apply(change);
    });
    const end = performance.now();
    if (end - start > CHEAP_REPLAY_MS) this.#turn = { ends: end + (end - start) * TURN_PER_REPLAY };
  }

  apply<Table extends ChangedTable>(set: WriteSet<Table>, change: Change<Table>): void {
    this.switchTo(set);
    try {
      this.tables.apply(change);
    } catch (thrown) {
      if (!isDuplicate(thrown)) this.showCommitted();
      throw thrown;
    }
    set.changes.push(change);
    set.tables.add(change.table);
  }

  /** Drops the changes from position `mark` on. No savepoint is needed, so none is ever opened. */
  undo(set: WriteSet, mark: number): void {
    const undone = set.changes.splice(mark);
    if (this.#holder !== set) return;
    // If fewer changes remain than are undone, it is cheaper to roll back and replay the rest
    // later.
    if (mark <= undone.length) return this.showCommitted();
    try {
      this.tables.revert(undone);
    } catch {
      // Reverting can fail in a full database. A rollback needs no room.
      this.showCommitted();
    }
  }

  /** Commits in memory. `also` may write the engine's own tables in the same transaction. */
  commit(set: WriteSet, also?: () => void): void {
    this.switchTo(set);
    this.#rollBackOnError(() => {
      also?.();
      this.connection.run('COMMIT');
    });
    this.#holder = undefined;
    this.#endTurn();
  }

  /** Runs `work` on committed data, in a transaction of its own that is exempt from the size limit. */
  writeCommitted(work: () => void): void {
    this.connection.withoutSizeLimit(() => this.commit(new WriteSet(), work));
  }

  /** Runs `work` on top of `set` and rolls back whatever it wrote. */
  rehearse<Value>(set: WriteSet, work: () => Value): Value {
    this.switchTo(set);
    this.connection.run('SAVEPOINT rehearsal');
    try {
      return work();
    } finally {
      try {
        this.connection.run('ROLLBACK TO rehearsal');
        this.connection.run('RELEASE rehearsal');
      } catch {
        // The work ended the whole transaction, as INSERT OR ROLLBACK does. It will be replayed.
        this.showCommitted();
      }
    }
  }

  /** Leaves SQLite with committed data alone and no open transaction. */
  showCommitted(): void {
    if (!this.#holder) return;
    this.#holder = undefined;
    this.#endTurn();
    try {
      this.connection.run('ROLLBACK');
    } catch (thrown) {
      // After some failures SQLite has rolled back by itself.
      if (!(thrown instanceof SqliteError && /no transaction/.test(thrown.message))) throw thrown;
    }
  }

  /** Whether what SQLite holds now is right for `set` without a switch. */
  #canServe(set: WriteSet, reads: Iterable<ChangedTable> | undefined): boolean {
    if (this.#holder === set) return true;
    return reads !== undefined && !touches(set, reads) && !touches(this.#holder, reads);
  }

  /**
   * After an unexpected failure SQLite's state is unknown. It is rolled back, and the write set is
   * replayed when it is next needed.
   */
  #rollBackOnError(work: () => void): void {
    try {
      work();
    } catch (thrown) {
      this.showCommitted();
      throw thrown;
    }
  }

  #endTurn(): void {
    this.#turn?.end?.();
    this.#turn = undefined;
  }
}

function touches(set: WriteSet | undefined, tables: Iterable<ChangedTable>): boolean {
  if (!set?.changes.length) return false;
  for (const table of tables) if (set.tables.has(table)) return true;
  return false;
}
