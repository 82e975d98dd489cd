import { copy } from '../data/copy.js';
import { LOCAL, type Reading, STORED } from '../data/reading.js';
import { subtypesOf } from './inheritance.js';
import { TYPE } from './layout.js';
import { lineageOf, type Schema } from './schema.js';

/** The operators whose operand may be a JSON value. */
const COMPARISONS = ['eq', 'ne', 'in', 'notIn'];

/** The words of the query language, and of the other options and descriptions that data calls take. */
export const QUERY_WORDS: readonly string[] = [
  ...['where', 'search', 'orderBy', 'limit', 'offset', 'include', 'lock', 'wait'],
  ...['and', 'or', 'not', 'words', TYPE],
  ...[...COMPARISONS, 'lt', 'lte', 'gt', 'gte', 'between', 'prefix', 'contains'],
  ...['text', 'values', 'id', 'name', 'type', 'size', 'before', 'label', 'stopAfter'],
];

/** The calls that take the values of records: at which position, and whether as a list. */
const valuesIn: Partial<Record<string, { readonly at: number; readonly many?: true }>> = {
  create: { at: 1 },
  createMany: { at: 1, many: true },
  update: { at: 2 },
  updateMany: { at: 2 },
};

/** Copies what the data calls of one schema are given. Its names say which getters are fields. */
export class CallArguments {
  readonly #schema: Schema;
  readonly #query: Reading;
  readonly #value: Reading;
  readonly #rows = new Map<string, Reading>();

  /** A `'local'` call runs in the caller's thread, where a write trigger may take any kind of value. */
  constructor(schema: Schema, reach: 'local' | 'remote') {
    const names = Object.values(schema.tables).flatMap(({ spec }) =>
      Object.keys({ ...spec.columns, ...spec.relations }),
    );
    const keeps = reach === 'local' ? 'builtIns' : undefined;
    const operand: Reading = { ...STORED, keeps };
    this.#schema = schema;
    this.#value = keeps ? LOCAL : STORED;
    // To leave out a misspelt `$state` would widen a filter, so here it is a field, and is refused.
    this.#query = {
      names: new Set([...QUERY_WORDS, ...names]),
      getters: 'settable',
      keeps,
      below: (key) => (COMPARISONS.includes(key as string) ? operand : this.#query),
    };
  }

  /** `args` must be a list that only the caller has, as a rest parameter is. */
  ofCall(call: string, args: unknown[]): unknown[] {
    if (args.every((it) => typeof it === 'string' || typeof it === 'number')) return args;
    const { keeps } = this.#query;
    const values = valuesIn[call];
    const below = (at: string | number): Reading => {
      if (at !== values?.at) return this.#query;
      const row = this.#row(args[0]);
      return values.many ? { getters: 'none', keeps, below: () => row } : row;
    };
    return copy(args, `The arguments of ${call}()`, { getters: 'none', keeps, below });
  }

  /** A query, a filter or an id. */
  query<Query>(query: Query, what: string): Query {
    return copy(query, what, this.#query);
  }

  /** The values of one record, or a patch. */
  values<Values>(table: string, values: Values): Values {
    return copy(values, `The values for ${table}`, this.#row(table));
  }

  /** An entity class may have any getters. Only those that are named as a column are stored. */
  #row(table: unknown): Reading {
    const schema = this.#schema;
    // The engine will say that there is no such table.
    if (typeof table !== 'string' || !Object.hasOwn(schema.tables, table)) return this.#value;
    let reading = this.#rows.get(table);
    if (!reading) {
      const family = [...lineageOf(schema, table), ...subtypesOf(schema, table)];
      const names = family.flatMap((name) => Object.keys(schema.tables[name]!.spec.columns));
      reading = {
        names: new Set(family.length > 1 ? [TYPE, ...names] : names),
        getters: 'none',
        keeps: this.#query.keeps,
        below: () => this.#value,
      };
      this.#rows.set(table, reading);
    }
    return reading;
  }
}

const local = new WeakMap<Schema, CallArguments>();

/** For the handles of blocks and of the hub, which are too many and short-lived to have one each. */
export function localArguments(schema: Schema): CallArguments {
  let made = local.get(schema);
  if (!made) local.set(schema, (made = new CallArguments(schema, 'local')));
  return made;
}
