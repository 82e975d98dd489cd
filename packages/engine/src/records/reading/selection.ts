import type { LockMode, LockOptions } from '../../api/locking.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { checkOptions } from '../../errors/known-options.js';
import { limitExceeded, limits } from '../../errors/limits.js';
import { isPlainObject } from '../../errors/plain-object.js';
import { choices, show } from '../../errors/wording.js';
import { ofType } from '../../rules/type-test.js';
import type { RelationModel, TableModel } from '../../schema/table-model.js';
import type { Stored } from '../../schema/value-type.js';
import { compileSearch, type Search } from './search.js';
import { compileWhere, invalidQuery, ordered } from './where.js';

const FILTER = ['where', 'search', 'orderBy'];
const PAGING = ['limit', 'offset'];
const LOCKING = ['lock', 'wait'];

/** The options that each kind of call takes. */
export const queryOptions = {
  get: [...LOCKING, 'include'],
  find: [...FILTER, ...LOCKING, 'include'],
  list: [...FILTER, ...PAGING, ...LOCKING, 'include'],
  live: [...FILTER, ...PAGING, 'include'],
  scan: [...FILTER, ...PAGING, ...LOCKING],
  one: [...FILTER, ...LOCKING],
  change: [...FILTER, ...PAGING, 'wait'],
  related: [...FILTER, 'include'],
  locking: LOCKING,
  write: ['wait'],
} as const;

export interface RawQuery extends LockOptions {
  readonly where?: unknown;
  readonly search?: unknown;
  readonly orderBy?: unknown;
  readonly limit?: number;
  readonly offset?: number;
  readonly include?: unknown;
}

export interface Condition {
  readonly sql: string;
  readonly values: readonly Stored[];
}

export interface Inclusion {
  readonly name: string;
  readonly relation: RelationModel;
  readonly selection: Selection;
}

/** A checked query, in pieces of SQL. */
export interface Selection {
  /** The table as the query names it, and its storage. */
  readonly type: TableModel;
  readonly table: TableModel;
  /** `where` and `search` separately, to test a record again after it has changed. */
  readonly filter: Condition;
  readonly search: Search | undefined;
  /** The filter as it was given. */
  readonly where: unknown;
  /** `where` and `search` together. */
  readonly condition: Condition;
  readonly order: string;
  readonly limit: number | undefined;
  readonly offset: number;
  readonly include: readonly Inclusion[];
  /** Every table that it reads, those of included relations too. */
  readonly tables: readonly TableModel[];
}

export interface Locking {
  readonly lock: LockMode | undefined;
  readonly wait: number | undefined;
}

export function checkQuery(table: TableModel, query: RawQuery, known: readonly string[]): void {
  checkOptions(query, known, 'INVALID_QUERY', `This call on ${table.name}`);
  const { lock, wait } = query;
  if (lock !== undefined && lock !== 'none' && lock !== 'share' && lock !== 'exclusive') {
    throw invalidQuery(table, `lock is ${show(lock)}. ${choices(['none', 'share', 'exclusive'])}`);
  }
  checkWait(wait, table.name);
}

export function checkWait(wait: unknown, table?: string): void {
  if (wait === undefined || (typeof wait === 'number' && wait >= 0)) return;
  const message = `wait must be a number of milliseconds from 0, not ${show(wait)}.`;
  throw new HoldfastError('INVALID_QUERY', message, { table });
}

export function select(table: TableModel, query: RawQuery, reversed = false): Selection {
  const values: Stored[] = [];
  const sql = ofType(
    table,
    query.where === undefined ? '1' : compileWhere(table, query.where, values),
  );
  const filter = { sql, values };
  const search = query.search === undefined ? undefined : compileSearch(table, query.search);
  const condition = search
    ? { sql: `${sql} AND ${search.sql}`, values: [...values, ...search.values] }
    : filter;
  // Paging and a list of keys add up to three values of their own.
  if (values.length + 4 > limits.boundValues.most) throw limitExceeded('boundValues', 'The filter');
  const include = inclusionsOf(table, query.include);
  return {
    type: table,
    table: table.storage,
    where: query.where,
    filter,
    search,
    condition,
    order: orderOf(table, query.orderBy, reversed),
    limit: wholeNumber(table, 'limit', query.limit),
    offset: wholeNumber(table, 'offset', query.offset) ?? 0,
    include,
    tables: [table.storage, ...include.flatMap(tablesOf)],
  };
}

/** What follows `SELECT … FROM table`. */
export function clausesOf(
  { condition, order, limit, offset }: Selection,
  sorted = true,
): Condition {
  const sql = ` WHERE ${condition.sql}${sorted ? ` ORDER BY ${order}` : ''}`;
  if (limit === undefined && offset === 0) return { sql, values: condition.values };
  // A bare placeholder as the limit would have SQLite plan the statement anew for each value.
  return {
    sql: `${sql} LIMIT ? + 0 OFFSET ? + 0`,
    values: [...condition.values, limit ?? -1, offset],
  };
}

export function inclusionsOf(table: TableModel, include: unknown): Inclusion[] {
  if (include === undefined) return [];
  if (!isPlainObject(include)) throw invalidQuery(table, 'include takes { relation: true }.');
  return Object.entries(include).flatMap(([name, options]) => {
    const relation = table.relations.get(name);
    if (!relation) {
      const message = `${table.name} has no relation ${show(name)}. ${choices(table.relations.keys())}`;
      throw new HoldfastError('UNKNOWN_COLUMN', message, { table: table.name, field: name });
    }
    if (options === undefined || options === false) return [];
    const query = (options === true ? {} : options) as RawQuery;
    const { target } = relation;
    checkQuery(target, query, queryOptions.related);
    return [{ name, relation, selection: select(target, query) }];
  });
}

function tablesOf({ relation, selection }: Inclusion): readonly TableModel[] {
  return relation.kind === 'through'
    ? [relation.reference.child, ...selection.tables]
    : selection.tables;
}

/**
 * The key is the last sort term, so that paging is stable. It takes the direction of the term
 * before it, so that one index can serve both.
 */
function orderOf(table: TableModel, orderBy: unknown, reversed: boolean): string {
  const terms = new Map<string, string>();
  let descending = reversed;
  const add = (name: string): void => {
    if (!terms.has(name))
      terms.set(name, ordered(table, table.column(name)) + (descending ? ' DESC' : ''));
  };
  for (const order of orderBy === undefined ? [] : [orderBy].flat()) {
    if (!isPlainObject(order)) {
      throw invalidQuery(
        table,
        `orderBy takes { column: 'asc' } or an array of those, not ${show(order)}.`,
      );
    }
    for (const [name, direction] of Object.entries(order)) {
      if (direction !== 'asc' && direction !== 'desc') {
        throw invalidQuery(
          table,
          `${name} must be sorted 'asc' or 'desc', not ${show(direction)}.`,
          name,
        );
      }
      descending = (direction === 'desc') !== reversed;
      add(name);
    }
  }
  for (const name of table.layout.key) add(name);
  return [...terms.values()].join(', ');
}

function wholeNumber(
  table: TableModel,
  name: string,
  value: number | undefined,
): number | undefined {
  if (value === undefined || (Number.isSafeInteger(value) && value >= 0)) return value;
  throw invalidQuery(table, `${name} must be a whole number from 0, not ${show(value)}.`);
}
