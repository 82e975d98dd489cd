import { hasCode } from '../../errors/holdfast-error.js';
import { messageOf } from '../../errors/wording.js';
import { typeAmong } from '../../rules/type-test.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import type { TableModel } from '../../schema/table-model.js';
import { BoundedCache } from '../../sqlite/bounded-cache.js';
import { ChangeCapture } from '../../sqlite/change-capture.js';
import { nameList, quote } from '../../sqlite/ddl.js';
import type { SharedConnection } from '../../sqlite/shared-connection.js';
import type { SlowQueries } from '../../sqlite/slow-queries.js';
import { analyse, refused } from '../../sqlite/statement-analysis.js';
import { type Counts, defineCounters, SqlCounters } from '../workspace/sql-counters.js';
import { sqlError } from './sql-values.js';

const CACHED_PLANS = 256;
/** Functions with effects that a statement's program does not show. */
const INTERNAL = /\b(holdfast_(default|captur\w+)|pragma_optimize|fts3_tokenizer)\b/i;

/** The tables that SQL text reads and writes. */
export interface SqlPlan {
  readonly reads: readonly TableModel[];
  readonly writes: readonly TableModel[];
}

/** The engine-wide state for SQL text: cached plans, change capture and counters. */
export class SqlCatalogue {
  readonly capture: ChangeCapture;
  /** The counts of the context whose SQL text is running. */
  counts: Required<Counts> = { lastKey: 0, changes: 0 };

  readonly #countsByTab = new WeakMap<object, Counts>();
  readonly #plans = new BoundedCache<SqlPlan>(CACHED_PLANS);

  constructor(
    readonly model: SchemaModel,
    readonly shared: SharedConnection,
    readonly slowQueries: SlowQueries,
  ) {
    this.capture = new ChangeCapture(shared);
    defineCounters(shared.connection, () => this.counts);
    const subtypes = model.storedTables
      .flatMap(({ types }) => [...types.values()])
      .filter((type) => type.isSubtype);
    for (const type of subtypes) shared.writeCommitted(() => shared.connection.once(viewOf(type)));
  }

  /** Counters for a new context of a tab. `tab` is any object that identifies the tab. */
  countersFor(tab: object): SqlCounters {
    if (!this.#countsByTab.has(tab)) this.#countsByTab.set(tab, {});
    return new SqlCounters(this.#countsByTab.get(tab)!);
  }

  /** Throws unless the text is one statement that reads rows or changes those of the schema's tables. */
  planOf(sql: string): SqlPlan {
    try {
      return this.#plans.get(sql) ?? this.#plans.add(sql, this.#plan(sql));
    } catch (thrown) {
      const error = sqlError(thrown, sql);
      if (hasCode(error, 'UNKNOWN_TABLE') && this.model.findTable(error.table!)?.temp) {
        throw refused(
          sql,
          `SQL text cannot reach the temp table ${error.table}. Use list() and the like.`,
        );
      }
      if (hasCode(error, 'SQL_ERROR') && /may not be modified/.test(error.message)) {
        throw refused(sql, "SQL text may write only the schema's tables.");
      }
      const [, view] = /^cannot modify (.+?) because it is a view/.exec(messageOf(error)) ?? [];
      if (view) {
        const root = this.model.table(view).storage.name;
        throw refused(
          sql,
          `SQL text can only read the subtype ${view}. Write to ${root}, with its column "$type".`,
        );
      }
      throw error;
    }
  }

  #plan(sql: string): SqlPlan {
    const { tables } = this.model;
    const [internal] = INTERNAL.exec(sql) ?? [];
    if (internal) throw refused(sql, `${internal} is for the engine alone.`);
    const { reads, writes, opaque } = analyse(this.shared.connection, sql);
    const foreign = [...writes].find((name) => !tables.has(name));
    if (foreign) throw refused(sql, `SQL text may write only the schema's tables, not ${foreign}.`);
    const unknown = opaque || [...reads].some((name) => !tables.has(name));
    const stored = [...tables.values()].filter(({ temp }) => !temp);
    return {
      reads: stored.filter(({ name }) => unknown || reads.has(name)),
      writes: stored.filter(({ name }) => writes.has(name)),
    };
  }
}

/** The view is temporary, so that it is not stored. */
function viewOf({ name, columns, storage, types }: TableModel): string {
  const names = nameList(columns.map((column) => column.name));
  return `CREATE TEMP VIEW ${quote(name)} AS SELECT ${names} FROM main.${quote(storage.name)} WHERE ${typeAmong(types.keys())}`;
}
