import { HoldfastError } from '../../errors/holdfast-error.js';
import { isPlainObject } from '../../errors/plain-object.js';
import { choices, show } from '../../errors/wording.js';
import { collate } from '../../schema/collations.js';
import type { ColumnModel, TableModel } from '../../schema/table-model.js';
import { codecOf } from '../../schema/value-codecs.js';
import { collationOf, isNested, type Stored } from '../../schema/value-type.js';
import { compared, quote } from '../../sqlite/ddl.js';

/**
 * A longer list is bound as one JSON value, so that each length needs no statement of its own and
 * no limit on bound values applies.
 */
const LONGEST_INLINE_LIST = 8;
const DEEPEST = 100;

export function invalidQuery(table: TableModel, problem: string, field?: string): HoldfastError {
  const details = { table: table.name, ...(field !== undefined && { field }) };
  return new HoldfastError('INVALID_QUERY', `In a query on ${table.name}, ${problem}`, details);
}

/** The expression by which a column is sorted. */
export function ordered(table: TableModel, column: ColumnModel): string {
  if (!isNested(column.type)) return compared(column);
  const { name, type } = column;
  throw invalidQuery(table, `for ${name}, ${type.kind} values have no order.`, name);
}

/** Turns a filter into an SQL condition, and appends the values for its placeholders to `values`. */
export function compileWhere(
  table: TableModel,
  where: unknown,
  values: Stored[],
  depth = 0,
): string {
  if (!isPlainObject(where)) {
    throw invalidQuery(table, `a filter must be an object such as { id: … }, not ${show(where)}.`);
  }
  if (depth > DEEPEST) throw invalidQuery(table, `filters nest more than ${DEEPEST} deep.`);
  const inner = (part: unknown): string => compileWhere(table, part, values, depth + 1);

  const conditions = Object.entries(where).map(([name, test]) => {
    // Skipping it would widen the filter, and a deleteMany with it.
    if (test === undefined) {
      throw invalidQuery(
        table,
        `${name} is undefined. Give a value or null, or leave it out.`,
        name,
      );
    }
    // SQL's NOT would match neither side where a column is null.
    if (name === 'not') return `(${inner(test)}) IS NOT 1`;
    if (name === 'and' || name === 'or') {
      if (!Array.isArray(test)) throw invalidQuery(table, `"${name}" takes an array of filters.`);
      return join(Array.from(test, inner), name === 'and' ? 'AND' : 'OR');
    }
    const subject = new Subject(table, table.column(name), values);
    if (!isPlainObject(test)) return subject.test('eq', test);
    const tests = Object.entries(test).map(([operator, operand]) =>
      subject.test(operator, operand),
    );
    if (tests.length === 0) throw invalidQuery(table, `${name} has no operator.`, name);
    return join(tests, 'AND');
  });
  return join(conditions, 'AND');
}

/**
 * Joins in halves, because SQLite limits the depth of an expression and counts a chain as nested.
 */
function join(conditions: readonly string[], word: 'AND' | 'OR'): string {
  if (conditions.length <= 1) return conditions[0] ?? (word === 'AND' ? '1' : '0');
  const half = Math.floor(conditions.length / 2);
  return `(${join(conditions.slice(0, half), word)} ${word} ${join(conditions.slice(half), word)})`;
}

const operators: Record<string, (subject: Subject, operand: unknown) => string> = {
  eq: (it, value) => (value === null ? `${it.sql} IS NULL` : `${it.sql} = ${it.bind(value)}`),
  ne: (it, value) => `${it.sql} IS NOT ${value === null ? 'NULL' : it.bind(value)}`,
  lt: (it, value) => `${it.ordered} < ${it.bind(value)}`,
  lte: (it, value) => `${it.ordered} <= ${it.bind(value)}`,
  gt: (it, value) => `${it.ordered} > ${it.bind(value)}`,
  gte: (it, value) => `${it.ordered} >= ${it.bind(value)}`,
  in: (it, list) => it.among(list),
  notIn: (it, list) => `(${it.among(list)}) IS NOT 1`,
  between: (it, ends) => {
    if (!Array.isArray(ends) || ends.length !== 2) throw it.invalid('between takes [low, high].');
    return `${it.ordered} BETWEEN ${it.bind(ends[0])} AND ${it.bind(ends[1])}`;
  },
  // A range can use an index, and has no wildcards to escape. No UTF-8 text has the byte FF.
  prefix: (it, text) =>
    `(${it.sql} >= ${it.bindText(text)} AND ${it.sql} < (${it.bindText(text)} || x'ff'))`,
  contains: (it, part) =>
    it.column.type.element ? it.hasElement(part) : `instr(${it.sql}, ${it.bindText(part)}) > 0`,
};

/** The column that a filter tests. It binds the operands and builds the SQL. */
class Subject {
  readonly sql: string;

  constructor(
    readonly table: TableModel,
    readonly column: ColumnModel,
    readonly values: Stored[],
  ) {
    this.sql = compared(column);
  }

  get ordered(): string {
    return ordered(this.table, this.column);
  }

  test(operator: string, operand: unknown): string {
    if (!Object.hasOwn(operators, operator)) {
      throw this.invalid(
        `there is no operator ${show(operator)}. ${choices(Object.keys(operators))}`,
      );
    }
    return operators[operator]!(this, operand);
  }

  invalid(problem: string): HoldfastError {
    return invalidQuery(this.table, `for ${this.column.name}, ${problem}`, this.column.name);
  }

  bind(value: unknown): string {
    return this.#place(this.#stored(value));
  }

  bindText(text: unknown): string {
    if (!['text', 'enum', 'date'].includes(this.column.type.kind)) {
      throw this.invalid('prefix and contains need a text column.');
    }
    if (typeof text !== 'string' || !text.isWellFormed())
      throw this.invalid(`${show(text)} is no text.`);
    return this.#place(collate(this.column.collation, text));
  }

  among(list: unknown): string {
    if (!Array.isArray(list)) throw this.invalid('in and notIn take an array.');
    const stored = [...list].filter((value) => value !== null).map((value) => this.#stored(value));
    const asJson =
      stored.length > LONGEST_INLINE_LIST &&
      stored.every((value) => typeof value === 'string' || Number.isSafeInteger(value));
    const members = asJson
      ? `SELECT value FROM json_each(${this.#place(JSON.stringify(stored))})`
      : stored.map((value) => this.#place(value)).join(', ');
    const test = `${this.sql} IN (${members})`;
    return stored.length < list.length ? `(${test} OR ${this.sql} IS NULL)` : test;
  }

  hasElement(value: unknown): string {
    const element = this.column.type.element!;
    const { encode, expected } = codecOf(element);
    const stored = encode(value);
    if (stored === undefined) throw this.invalid(`an element is ${expected}, not ${show(value)}.`);
    const collation = collationOf(element);
    const wanted = this.#place(
      typeof stored === 'bigint' ? String(stored) : collate(collation, stored),
    );
    const array = `${quote(this.table.storage.name)}.${quote(this.column.name)}`;
    return `EXISTS (SELECT 1 FROM json_each(${array}) AS holdfast_each WHERE ${collation ?? ''}(holdfast_each.value) = ${wanted})`;
  }

  #stored(value: unknown): Stored {
    if (value === undefined || value === null)
      throw this.invalid(`nothing compares with ${value}.`);
    const { column, table } = this;
    // A bound may be finer than the column's scale: 0.005 lies between two prices.
    const decimal = column.type.kind === 'decimal' && codecOf({ kind: 'decimal' }).encode(value);
    return collate(column.collation, decimal || table.encode(column, value));
  }

  #place(stored: Stored): string {
    this.values.push(stored);
    return '?';
  }
}
