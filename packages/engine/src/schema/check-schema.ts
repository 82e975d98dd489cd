import { HoldfastError } from '../errors/holdfast-error.js';
import { checkOptions } from '../errors/known-options.js';
import { limitExceeded, limits } from '../errors/limits.js';
import { isPlainObject } from '../errors/plain-object.js';
import { choices, show } from '../errors/wording.js';
import type { Check, ColumnSpec } from './column.js';
import { specOf, storageSpecOf, subtypesOf } from './inheritance.js';
import {
  lineageOf,
  relationColumns,
  type Schema,
  type SequenceOptions,
  typeOfColumn,
} from './schema.js';
import type { TableSpec } from './table.js';
import { codecOf, MAX_DECIMAL_DIGITS } from './value-codecs.js';
import { isNested, type ValueKind, type ValueType } from './value-type.js';

const RESERVED_TABLE = /^(sqlite_|holdfast_|pragma_|jsonb?_(each|tree)$)/i;
/** `where` gives the first three a meaning of its own. */
const RESERVED_FIELD = /^(and|or|not|_rowid_|\$type|\$is:.*)$/i;
const KEY_KINDS: ValueKind[] = ['text', 'integer', 'date', 'enum'];
const NO_CHECK = 'has a check that is neither a function nor a Standard Schema.';

type Fail = (problem: string) => never;

function failAt(table?: string, field?: string): Fail {
  const place = [table, field].filter((name) => name !== undefined).join('.');
  return (problem) => {
    const details = { ...(table && { table }), ...(field && { field }) };
    throw new HoldfastError('INVALID_SCHEMA', `${place || 'The schema'} ${problem}`, details);
  };
}

const isIntegerIn = (value: unknown, least: number, most = Infinity): boolean =>
  Number.isSafeInteger(value) && (value as number) >= least && (value as number) <= most;

const isCheck = (check: Check<never>): boolean =>
  typeof check === 'function' || Boolean(check?.['~standard']);

export function checkSchema(schema: Schema): void {
  const fail = failAt();
  if (!isIntegerIn(schema.version, 1)) {
    fail(`needs a version that is a whole number from 1, not ${show(schema.version)}.`);
  }
  if (!isPlainObject(schema.tables)) fail('needs tables, such as { job: table({ … }) }.');
  if (!isPlainObject(schema.sequences)) fail('needs sequences by name, such as { invoice: {} }.');
  checkNames(Object.keys(schema.tables), (name) => failAt(name));

  // Tables refer to each other, so the shape of all is checked before the details of any.
  const tables = Object.entries(schema.tables);
  for (const [name, table] of tables) {
    if (!table?.spec?.columns) failAt(name)('is no table. Make it with table({ … }).');
    for (const [field, column] of Object.entries(table.spec.columns)) {
      if (!column?.spec) failAt(name, field)('is no column. Make it with t.text() or the like.');
    }
  }
  for (const [name, { spec }] of tables) checkParent(schema, name, spec);
  for (const [name, { spec }] of tables) if (!spec.extends) checkFieldNames(schema, name);
  for (const [name] of tables) checkTable(schema, name, specOf(schema, name));
  for (const [name, { spec }] of tables) if (!spec.extends) checkWidth(schema, name);
  for (const [name, options] of Object.entries(schema.sequences)) checkSequence(name, options);
}

function checkNames(names: readonly string[], failFor: (name: string) => Fail): void {
  const seen = new Set<string>();
  for (const name of names) {
    const fail = failFor(name);
    if (typeof name !== 'string' || name === '' || /[\p{Cc}\p{Cs}]/u.test(name))
      fail(`has an unusable name: ${show(name)}.`);
    if (name === '__proto__') fail('has a reserved name. Choose another.');
    if (seen.has(name.toLowerCase())) fail('is declared twice. SQL ignores the case of names.');
    seen.add(name.toLowerCase());
  }
}

function checkParent(schema: Schema, name: string, table: TableSpec): void {
  if (table.extends === undefined) return;
  const fail = failAt(name);
  const root = schema.tables[lineageOf(schema, name)[0]!]!.spec;
  if (root.extends !== undefined) {
    fail(`extends ${show(root.extends)}, which is no table or extends itself.`);
  }
  if (table.key.length > 0) fail('has the key of its parent, and cannot have its own.');
  if ((table.temp || false) !== (root.temp || false)) fail('needs the same temp as its parent.');
  // A family has one search index, which takes a column from every record that has it.
  const parent = specOf(schema, table.extends);
  for (const field of Object.keys(parent.columns)) {
    if (!table.search?.includes?.(field) || parent.search?.includes?.(field)) continue;
    failAt(name, field)('is inherited. List it in the "search" of the table that declares it.');
  }
}

/** A root and its subtypes share one table, and so one set of names. */
function checkFieldNames(schema: Schema, root: string): void {
  const fields: string[] = [];
  for (const name of [root, ...subtypesOf(schema, root)]) {
    const { columns, computed, relations } = schema.tables[name]!.spec;
    fields.push(
      ...Object.keys(columns),
      ...computed.map((field) => field.name),
      ...Object.keys(relations ?? {}),
    );
    checkNames(fields, (field) => failAt(name, field));
    const reserved = fields.find((field) => RESERVED_FIELD.test(field));
    if (reserved) failAt(name, reserved)('has a reserved name. Choose another.');
  }
}

function checkWidth(schema: Schema, root: string): void {
  if (Object.keys(storageSpecOf(schema, root).columns).length > limits.columns.most) {
    throw limitExceeded('columns', root, { table: root });
  }
}

function checkTable(schema: Schema, name: string, table: TableSpec): void {
  const fail = failAt(name);
  if (RESERVED_TABLE.test(name)) fail('has a reserved name. Choose another.');
  const columns = Object.keys(table.columns);
  if (![undefined, true, false, 'noUndo'].includes(table.temp)) {
    fail(`needs true or 'noUndo' for temp, not ${show(table.temp)}.`);
  }

  for (const [field, { spec }] of Object.entries(table.columns)) {
    checkColumn(schema, spec, failAt(name, field));
  }

  const specsOf = (list: unknown, what: string): ColumnSpec[] => {
    if (!Array.isArray(list) || list.length === 0 || new Set(list).size < list.length) {
      fail(`needs a list of distinct columns for ${what}, not ${show(list)}.`);
    }
    return (list as string[]).map((field) =>
      columns.includes(field)
        ? table.columns[field]!.spec
        : failAt(name, field)(`is named in ${what} but is no column. ${choices(columns)}`),
    );
  };
  for (const spec of specsOf(table.key, 'its key')) {
    const type = typeOfColumn(schema, spec)!;
    if (spec.nullable || type.caseInsensitive || !KEY_KINDS.includes(type.kind)) {
      fail(`needs a key of mandatory, case-sensitive ${KEY_KINDS.join(', ')} or ref columns.`);
    }
  }
  for (const what of ['unique', 'indexes'] as const) {
    const lists = table[what] ?? [];
    if (!Array.isArray(lists)) fail(`needs lists of columns for ${what}, such as [['sku']].`);
    for (const list of lists) specsOf(list, `each of "${what}"`);
  }
  if (table.search && specsOf(table.search, '"search"').some(({ type }) => type?.kind !== 'text')) {
    fail('can only search text columns.');
  }
  for (const { fields: checked, check } of table.checks) {
    specsOf(checked, 'a check');
    if (!isCheck(check)) fail(NO_CHECK);
  }
  for (const { name: field, from, compute } of table.computed) {
    specsOf(from, `the computed field ${field}`);
    if (typeof compute !== 'function') failAt(name, field)('needs a function to compute it.');
  }
  if (table.temp && Object.values(table.columns).some(({ spec }) => spec.type?.kind === 'file')) {
    fail('is a temp table, so it cannot keep files. Use t.bytes().');
  }
  checkRelations(schema, name, table);
}

function checkColumn(schema: Schema, column: ColumnSpec, fail: Fail): void {
  const { reference, sequence } = column;
  if (reference) {
    const names = Object.keys(schema.tables);
    if (!names.includes(reference.table)) {
      fail(`refers to ${show(reference.table)}, which is no table. ${choices(names)}`);
    }
    const target = specOf(schema, reference.table);
    if (target.key.length !== 1 || target.temp) {
      fail(`refers to ${reference.table}, which must be stored and have a key of one column.`);
    }
    const actions = ['restrict', 'cascade', 'setNull'];
    if (!actions.includes(reference.onDelete)) fail(`has an unknown onDelete. ${choices(actions)}`);
    if (reference.onDelete === 'setNull' && !column.nullable) {
      fail('must be .nullable() for onDelete: "setNull".');
    }
  }
  const type = typeOfColumn(schema, column) ?? fail('refers to a key that has no type.');
  checkType(type, fail);

  const given = column.default;
  if (given !== undefined && typeof given !== 'function' && !(given === null && column.nullable)) {
    const { encode, expected } = codecOf(type);
    if (given === null || encode(given) === undefined) {
      fail(`has the default ${show(given)}, but must be ${expected}.`);
    }
  }
  if (sequence !== undefined) {
    if (type.kind !== 'integer') fail('must be an integer to draw from a sequence.');
    if (given !== undefined) fail('cannot have both a default and a sequence.');
    if (!Object.hasOwn(schema.sequences, sequence)) {
      fail(`draws from ${show(sequence)}, which is not among the schema's sequences.`);
    }
  }
  if (!column.checks.every(isCheck)) fail(NO_CHECK);
}

function checkType({ kind, values, scale, element, length }: ValueType, fail: Fail): void {
  const isText = (value: unknown): boolean => typeof value === 'string' && value.isWellFormed();
  if (kind === 'enum' && !(Array.isArray(values) && values.length > 0 && values.every(isText))) {
    fail('needs a list of strings, such as t.enum(["open", "closed"]).');
  }
  if (scale !== undefined && !isIntegerIn(scale, 0, MAX_DECIMAL_DIGITS)) {
    fail(`needs a scale from 0 to ${MAX_DECIMAL_DIGITS}, not ${show(scale)}.`);
  }
  if (length !== undefined && !isIntegerIn(length, 1)) fail('needs a length from 1.');
  if (!element) return;
  if (isNested(element) || element.kind === 'bytes') {
    fail(`cannot be an array of ${element.kind}. Use t.json() or another table.`);
  }
  checkType(element, fail);
}

function checkRelations(schema: Schema, name: string, table: TableSpec): void {
  const relations = schema.tables[name]!.spec.relations ?? {};
  if (!isPlainObject(relations)) failAt(name)('needs its relations by name.');
  for (const [field, relation] of Object.entries(relations)) {
    const fail = failAt(name, field);
    checkOptions(relation, ['one', 'many', 'through', 'by'], 'INVALID_SCHEMA', `${name}.${field}`);
    if ('one' in relation) {
      if (Object.keys(relation).length > 1) fail('takes nothing beside "one".');
      if (!table.columns[relation.one]?.spec?.reference) {
        fail(`needs "one" to name a ref column of ${name}, not ${show(relation.one)}.`);
      }
      continue;
    }
    const { near, far } = relationColumns(schema, name, relation);
    const source = relation.through ?? relation.many;
    if (near.length === 0) fail(`needs a column in ${show(source)} that refers to ${name}.`);
    if (near.length > 1) fail(`needs "by" to say which column it follows. ${choices(near)}`);
    if (far && schema.tables[source]!.spec.extends) fail('cannot go through a subtype.');
    if (far && far.length !== 1) {
      fail(`needs exactly one more column in ${source} that refers to ${show(relation.many)}.`);
    }
  }
}

function checkSequence(name: string, options: SequenceOptions): void {
  const owner = `The sequence ${name}`;
  checkOptions(options, ['start', 'step', 'limit', 'cycle'], 'INVALID_SCHEMA', owner);
  const { start = 1, step = 1, limit = start } = options;
  if (
    ![start, step, limit].every(Number.isSafeInteger) ||
    step === 0 ||
    (limit - start) * step < 0
  ) {
    failAt()(`needs whole numbers for the sequence ${name}, and a step that leads to its limit.`);
  }
}
