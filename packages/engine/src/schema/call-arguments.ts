import { type CopyRules, LOCAL, STORED } from '../data/copy-rules.js';
import { copy } from '../data/copy.js';
import { subtypesOf } from './inheritance.js';
import { TYPE } from './layout.js';
import { lineageOf, type Schema } from './schema.js';

/** The operators whose operand may be a JSON value. */
const COMPARISONS = ['eq', 'ne', 'in', 'notIn'];

/** The property names of the query language, and of the other options that data calls take. */
export const QUERY_WORDS: readonly string[] = [
  ...['where', 'search', 'orderBy', 'limit', 'offset', 'include', 'lock', 'wait'],
  ...['and', 'or', 'not', 'words', TYPE],
  ...[...COMPARISONS, 'lt', 'lte', 'gt', 'gte', 'between', 'prefix', 'contains'],
  ...['text', 'values', 'id', 'name', 'type', 'size', 'before', 'label', 'stopAfter'],
];

/**
 * The calls that take record values, with the position of that argument and whether it is a list.
 */
const valuesIn: Partial<Record<string, { readonly at: number; readonly many?: true }>> = {
  create: { at: 1 },
  createMany: { at: 1, many: true },
  update: { at: 2 },
  updateMany: { at: 2 },
};

/**
 * Copies the arguments of data calls. The schema's column and relation names decide which getters
 * count as fields.
 */
export class CallArguments {
  readonly #schema: Schema;
  readonly #query: CopyRules;
  readonly #value: CopyRules;
  readonly #rows = new Map<string, CopyRules>();

  /** A `'local'` call runs in the caller's thread, where a write trigger may take any kind of value. */
  constructor(schema: Schema, location: 'local' | 'remote') {
    const names = Object.values(schema.tables).flatMap(({ spec }) =>
      Object.keys({ ...spec.columns, ...spec.relations }),
    );
    const keeps = location === 'local' ? 'builtIns' : undefined;
    const operand: CopyRules = { ...STORED, keeps };
    this.#schema = schema;
    this.#value = keeps ? LOCAL : STORED;
    // Dropping a misspelt `$state` field would widen a filter. So it is copied, and the query then
    // refuses the unknown name.
    this.#query = {
      names: new Set([...QUERY_WORDS, ...names]),
      getters: 'settable',
      keeps,
      below: (key) => (COMPARISONS.includes(key as string) ? operand : this.#query),
    };
  }

  /** `args` may be returned as it is, so it must be a fresh array, such as a rest parameter. */
  ofCall(call: string, args: unknown[]): unknown[] {
    if (args.every((it) => typeof it === 'string' || typeof it === 'number')) return args;
    const { keeps } = this.#query;
    const values = valuesIn[call];
    const below = (at: string | number): CopyRules => {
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
  #row(table: unknown): CopyRules {
    const schema = this.#schema;
    // The engine will say that there is no such table.
    if (typeof table !== 'string' || !Object.hasOwn(schema.tables, table)) return this.#value;
    let rules = this.#rows.get(table);
    if (!rules) {
      const family = [...lineageOf(schema, table), ...subtypesOf(schema, table)];
      const names = family.flatMap((name) => Object.keys(schema.tables[name]!.spec.columns));
      rules = {
        names: new Set(family.length > 1 ? [TYPE, ...names] : names),
        getters: 'none',
        keeps: this.#query.keeps,
        below: () => this.#value,
      };
      this.#rows.set(table, rules);
    }
    return rules;
  }
}

const local = new WeakMap<Schema, CallArguments>();

/**
 * One shared instance for each schema. The handles of blocks and of the hub are too many and too
 * short-lived to have their own.
 */
export function localArguments(schema: Schema): CallArguments {
  let made = local.get(schema);
  if (!made) {
    made = new CallArguments(schema, 'local');
    local.set(schema, made);
  }
  return made;
}
