import type { SlowQuery, SlowQueryOptions } from '../api/monitor.js';
import type { ContextInfo } from '../errors/context-info.js';
import type { Stored } from '../schema/value-type.js';
import type { Connection } from './connection.js';

interface Statement {
  readonly connection: Connection;
  readonly sql: string;
  readonly values: readonly Stored[];
}

const KEPT = 100;

/** Times statements, and reports those that pass a threshold with their query plan. */
export class SlowQueries {
  readonly latest: SlowQuery[] = [];
  readonly #options: SlowQueryOptions;
  readonly #threshold: number;

  constructor(options: SlowQueryOptions = {}) {
    this.#options = options;
    this.#threshold = Math.min(options.warning ?? Infinity, options.error ?? Infinity);
  }

  time<Result>(statement: Statement, context: ContextInfo, run: () => Result): Result {
    if (this.#threshold === Infinity) return run();
    const start = performance.now();
    try {
      return run();
    } finally {
      const milliseconds = performance.now() - start;
      if (milliseconds >= this.#threshold) this.#report(statement, context, milliseconds);
    }
  }

  #report(
    { connection, sql, values }: Statement,
    context: ContextInfo,
    milliseconds: number,
  ): void {
    const level = milliseconds >= (this.#options.error ?? Infinity) ? 'error' : 'warning';
    const plan = planOf(connection, sql, values);
    const query: SlowQuery = { level, sql, milliseconds, plan, context, time: new Date() };
    if (this.latest.push(query) > KEPT) this.latest.shift();
    try {
      if (this.#options.report) this.#options.report(query);
      else console[query.level === 'error' ? 'error' : 'warn']('Holdfast: a slow query.', query);
    } catch (error) {
      console.error('Holdfast: slowQueries.report threw.', error);
    }
  }
}

function planOf(connection: Connection, sql: string, values: readonly Stored[]): string[] {
  try {
    return connection.once(`EXPLAIN QUERY PLAN ${sql}`, values).map((step) => step[3] as string);
  } catch {
    // The statement is an EXPLAIN itself, or is not valid.
    return [];
  }
}
