import {
  type Key,
  type PastChange,
  type Reference,
  type TableModel,
  type Theirs,
  type Values,
  valuesOf,
} from '../../../engine/src/internal.js';
import { valueFromWire } from '../../../sync/src/internal.js';
import type { StoredTrace } from '../log/scope-log.js';
import type { Scope } from '../log/scopes.js';

/**
 * The hub's side of a merge: a scope's data, and the changes that anyone but `device` has made to
 * it after the commit `since`.
 */
export class HubTheirs implements Theirs {
  constructor(
    readonly scope: Scope,
    readonly device: string,
    readonly since: number,
  ) {}

  async row(table: TableModel, key: Key): Promise<Values | undefined> {
    const row = await this.scope.rows.get(table, key);
    return row && valuesOf(table, row);
  }

  async referrers({ child, column }: Reference, key: Key): Promise<Values[]> {
    const [rows] = await this.scope.rows.referrers(child, column, [key]);
    return rows!.map((row) => valuesOf(child, row));
  }

  async pairs(table: TableModel, ends: Values): Promise<Values[]> {
    const columns = Object.keys(ends).map((name) => table.column(name));
    const [rows] = await this.scope.rows.lookUp(table, columns, [Object.values(ends)]);
    return rows!.map((row) => valuesOf(table, row));
  }

  async exists(table: TableModel, key: Key): Promise<boolean> {
    return (await this.scope.rows.get(table, key)) !== undefined;
  }

  async latestChange(table: TableModel, key: Key, field?: string): Promise<PastChange | undefined> {
    const { since, device } = this;
    const trace = await this.scope.log.latest(table, key, { since, device, field });
    // A trace keeps the old values only. They are all that a merge reads.
    return (
      trace && { ...trace, edit: { op: trace.op, table, key, base: baseOf(trace), values: {} } }
    );
  }

  async hasFullHistory(): Promise<boolean> {
    const { state } = this.scope.log;
    return this.since >= state.tracedAfter && this.since <= state.head.seq;
  }

  /**
   * A record's values when it was deleted, if the log still has them. It does not matter who
   * deleted it or when.
   */
  async deleted(table: TableModel, key: Key): Promise<Values | undefined> {
    const trace = await this.scope.log.latest(table, key, { since: 0 });
    return trace?.op === 'delete' ? baseOf(trace) : undefined;
  }
}

const baseOf = ({ base }: StoredTrace): Values =>
  Object.fromEntries(Object.entries(base).map(([name, wire]) => [name, valueFromWire(wire)]));
