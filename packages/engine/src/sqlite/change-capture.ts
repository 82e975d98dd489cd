import type { TableLayout } from '../schema/layout.js';
import type { Stored } from '../schema/value-type.js';
import { literal, quote } from './ddl.js';
import type { SharedConnection, WriteSet } from './shared-connection.js';

/** One row that SQL text wrote, with its values as SQLite saw them, unchecked. */
export interface CapturedRow {
  readonly table: string;
  readonly before: Stored[] | undefined;
  readonly after: Stored[] | undefined;
  /** For an insert, the values before SQLite numbered the row. An integer key left out is -1 here. */
  readonly asked?: Stored[] | undefined;
}

export interface Rehearsal {
  readonly written: CapturedRow[];
  /** The rows that it set out to write, whether or not a constraint let it. */
  readonly attempted: CapturedRow[];
  /** The number of rows changed, as SQLite counts them, or why the statement failed. */
  outcome: { count: number } | { error: unknown };
}

/**
 * Learns what SQL text would change by running it under temporary triggers and taking it back.
 * Triggers, as the update hook misses a bare DELETE and tables without a rowid.
 */
export class ChangeCapture {
  readonly #shared: SharedConnection;
  readonly #watched = new Set<TableLayout>();
  #current: Rehearsal | undefined;

  constructor(shared: SharedConnection) {
    this.#shared = shared;
  }

  rehearse(
    set: WriteSet,
    tables: TableLayout[],
    sql: string,
    values: readonly Stored[],
  ): Rehearsal {
    const { connection } = this.#shared;
    for (const table of tables) this.#watch(table);
    const rehearsal: Rehearsal = { written: [], attempted: [], outcome: { count: 0 } };
    this.#shared.rehearse(set, () => {
      this.#current = rehearsal;
      try {
        connection.run(sql, values);
        rehearsal.outcome = { count: connection.changes() };
      } catch (error) {
        rehearsal.outcome = { error };
      }
      this.#current = undefined;
    });
    return rehearsal;
  }

  /** A table gets its triggers when SQL text first writes it, so other tables do not pay for them. */
  #watch(table: TableLayout): void {
    if (this.#watched.has(table)) return;
    const { connection } = this.#shared;
    if (this.#watched.size === 0) {
      connection.define('holdfast_capturing', 0, () => Number(this.#current !== undefined));
      connection.define('holdfast_capture', -1, (args) => (this.#receive(args), null));
    }
    const row = (which: string): string[] => table.columns.map((c) => `${which}.${quote(c.name)}`);
    const events: [string, string[]][] = [
      ['BEFORE INSERT', row('NEW')],
      ['BEFORE UPDATE', [...row('OLD'), ...row('NEW')]],
      ['AFTER INSERT', row('NEW')],
      ['AFTER UPDATE', [...row('OLD'), ...row('NEW')]],
      ['AFTER DELETE', row('OLD')],
    ];
    this.#shared.direct(() => {
      for (const [event, values] of events) {
        connection.once(
          `CREATE TEMP TRIGGER ${quote(`holdfast_capture:${table.name}:${event}`)} ${event} ` +
            `ON main.${quote(table.name)} WHEN holdfast_capturing() BEGIN ` +
            `SELECT holdfast_capture(${literal(event)}, ${literal(table.name)}, ${values.join(', ')}); END`,
        );
      }
    });
    this.#watched.add(table);
  }

  #receive([event, table, ...values]: Stored[]): void {
    const [when, what] = (event as string).split(' ');
    const split = what === 'UPDATE' ? values.length / 2 : what === 'DELETE' ? values.length : 0;
    this.#current?.[when === 'BEFORE' ? 'attempted' : 'written'].push({
      table: table as string,
      before: what === 'INSERT' ? undefined : values.slice(0, split),
      after: what === 'DELETE' ? undefined : values.slice(split),
      asked: event === 'AFTER INSERT' ? this.#current.attempted.at(-1)?.after : undefined,
    });
  }
}
