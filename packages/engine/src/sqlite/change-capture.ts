import { positionsOf, type TableLayout } from '../schema/layout.js';
import { changedPositions, type Stored, type StoredRow } from '../schema/value-type.js';
import type { Connection } from './connection.js';
import { literal, quote } from './ddl.js';
import type { SharedConnection, WriteSet } from './shared-connection.js';

/** One row that SQL text wrote or tried to write. Its values are unchecked. */
export interface CapturedRow {
  readonly table: string;
  readonly before: StoredRow | undefined;
  readonly after: StoredRow | undefined;
  /** For an update, the positions of the columns that it set, even to the values that they had. */
  readonly assigned?: readonly number[];
}

export interface Rehearsal {
  readonly written: CapturedRow[];
  /** The rows that it tried to write. In an insert, an integer key that was left out is -1. */
  readonly attempted: CapturedRow[];
  /** The inserts among those that met a conflict, and so were skipped or became updates. */
  readonly notInserted: CapturedRow[];
  /** The number of rows changed, as SQLite counts them, or why the statement failed. */
  outcome: { count: number } | { error: unknown };
}

/**
 * Returns the row that will really be stored. `written` is what SQLite wrote, and `requested` is
 * what the statement first tried to write.
 */
export type CompleteRow = (written: CapturedRow, requested: StoredRow) => StoredRow;

interface Running {
  readonly connection: Connection;
  readonly rehearsal: Rehearsal;
  readonly complete: CompleteRow;
  readonly assigned: Set<number>;
}

/**
 * Rehearses SQL text: runs it under temporary triggers to learn what it changes, and then rolls it
 * back. The update hook would not do, because it misses a DELETE without WHERE and tables without a
 * rowid.
 */
export class ChangeCapture {
  readonly #shared: SharedConnection;
  readonly #watched = new Map<string, TableLayout>();
  #running: Running | undefined;

  constructor(shared: SharedConnection) {
    this.#shared = shared;
  }

  /**
   * Each row is completed as soon as it is written, so that the rest of the statement sees the
   * values that will be stored.
   */
  rehearse(
    set: WriteSet,
    tables: readonly TableLayout[],
    { sql, values }: { readonly sql: string; readonly values: readonly Stored[] },
    deadline: number,
    complete: CompleteRow,
  ): Rehearsal {
    for (const table of tables) this.#watch(table);
    const rehearsal: Rehearsal = {
      written: [],
      attempted: [],
      notInserted: [],
      outcome: { count: 0 },
    };
    this.#shared.rehearse(set, (connection) => {
      this.#running = { connection, rehearsal, complete, assigned: new Set() };
      try {
        connection.run(sql, values, deadline);
        rehearsal.outcome = { count: connection.changes() };
      } catch (error) {
        rehearsal.outcome = { error };
      }
      this.#running = undefined;
    });
    return rehearsal;
  }

  /** A table gets its triggers when SQL text first writes it, so other tables do not pay for them. */
  #watch(table: TableLayout): void {
    if (this.#watched.has(table.name)) return;
    if (this.#watched.size === 0) this.#defineFunctions();
    const row = (which: string): string[] => table.columns.map((c) => `${which}.${quote(c.name)}`);
    const capture = (event: string, ...values: string[]): [string, string] => [
      event,
      `holdfast_capture(${literal(event)}, ${literal(table.name)}, ${values.join(', ')})`,
    ];
    const triggers = [
      capture('BEFORE INSERT', ...row('NEW')),
      capture('BEFORE UPDATE', ...row('OLD'), ...row('NEW')),
      capture('AFTER INSERT', ...row('NEW')),
      capture('AFTER UPDATE', ...row('OLD'), ...row('NEW')),
      capture('AFTER DELETE', ...row('OLD')),
      ...table.columns.map(({ name }, at) => [
        `BEFORE UPDATE OF ${quote(name)}`,
        `holdfast_capture_assigned(${at})`,
      ]),
    ];
    this.#shared.writeCommitted(() => {
      for (const [event, call] of triggers) {
        this.#shared.connection.once(
          `CREATE TEMP TRIGGER ${quote(`holdfast_capture:${table.name}:${event}`)} ${event} ` +
            `ON main.${quote(table.name)} WHEN holdfast_capturing() BEGIN SELECT ${call}; END`,
        );
      }
    });
    this.#watched.set(table.name, table);
  }

  #defineFunctions(): void {
    const { connection } = this.#shared;
    connection.define('holdfast_capturing', 0, () => Number(this.#running !== undefined));
    connection.define('holdfast_capture', -1, (args) => {
      this.#receive(args);
      return null;
    });
    connection.define('holdfast_capture_assigned', 1, ([position]) => {
      this.#running!.assigned.add(position as number);
      return null;
    });
  }

  #receive([event, table, ...values]: Stored[]): void {
    const { rehearsal, complete, assigned } = this.#running!;
    const { attempted, notInserted, written } = rehearsal;
    const [when, what] = (event as string).split(' ');
    const { before, after } = rowsIn(what, values);
    let row: CapturedRow = { table: table as string, before, after };

    if (when === 'BEFORE') {
      attempted.push(row);
      if (!before) notInserted.push(row);
      return;
    }
    if (!after) {
      written.push(row);
      return;
    }
    if (before) {
      // A key that is set through the name `rowid` fires no column trigger, so keys are compared.
      // Other columns are not, because they may differ without being set: SQLite turns a -0 that
      // format 1 stored into 0.
      const layout = this.#watched.get(row.table)!;
      for (const at of positionsOf(layout, layout.key))
        if (before[at] !== after[at]) assigned.add(at);
      row = { ...row, assigned: [...assigned].sort((a, b) => a - b) };
      assigned.clear();
    } else {
      notInserted.pop();
    }
    const completed = { ...row, after: complete(row, attempted.at(-1)!.after!) };
    written.push(completed);
    this.#overwrite(completed, after);
  }

  #overwrite(completed: CapturedRow, written: StoredRow): void {
    const row = completed.after!;
    const positions = changedPositions(written, row);
    if (positions.length === 0) return;
    const table = this.#watched.get(completed.table)!;
    const sets = positions.map((at) => `${quote(table.columns[at]!.name)} = ?`).join(', ');
    const byKey = table.key.map((name) => `${quote(name)} = ?`).join(' AND ');
    const key = positionsOf(table, table.key).map((at) => written[at] as Stored);

    const running = this.#running!;
    running.rehearsal.attempted.push(completed);
    this.#running = undefined;
    running.connection.run(`UPDATE main.${quote(table.name)} SET ${sets} WHERE ${byKey}`, [
      ...positions.map((at) => row[at] as Stored),
      ...key,
    ]);
    this.#running = running;
  }
}

/** A trigger passes the old row, the new row, or for an update both, in one list of values. */
function rowsIn(
  operation: string | undefined,
  values: Stored[],
): Pick<CapturedRow, 'before' | 'after'> {
  if (operation === 'INSERT') return { before: undefined, after: values };
  if (operation === 'DELETE') return { before: values, after: undefined };
  const width = values.length / 2;
  return { before: values.slice(0, width), after: values.slice(width) };
}
