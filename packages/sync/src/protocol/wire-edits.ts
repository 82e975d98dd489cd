import { HoldfastError } from '../../../engine/src/index.js';
import {
  type Edit,
  fromBase64,
  isPlainObject,
  type Key,
  keyFrom,
  keyValues,
  sameStored,
  type SchemaModel,
  show,
  type Stored,
  type TableModel,
  toBase64,
  TYPE,
  type Values,
} from '../../../engine/src/internal.js';
import type { WireEdit, WireValue, WireValues } from './messages.js';

/**
 * An edit whose key and exact table are known. That is true of every edit that a device or the hub
 * has made.
 */
export interface KeyedEdit extends Edit {
  readonly type: TableModel;
  readonly key: Key;
  readonly increments?: Values;
}

const malformed = (problem: string): HoldfastError =>
  new HoldfastError('VALIDATION', `A change ${problem}.`);

export function valueToWire(value: Stored): WireValue {
  if (typeof value === 'bigint') return { bigint: String(value) };
  if (value instanceof Uint8Array) return { bytes: toBase64(value) };
  return Object.is(value, -0) ? { zero: -1 } : value;
}

export function valueFromWire(wire: unknown): Stored {
  if (wire === null || typeof wire === 'string' || typeof wire === 'number') return wire;
  const { bigint, bytes, zero } = isPlainObject(wire) ? wire : ({} as Record<string, unknown>);
  if (zero === -1) return -0;
  if (typeof bigint === 'string' && /^-?\d{1,19}$/.test(bigint)) return BigInt(bigint);
  const decoded = typeof bytes === 'string' ? fromBase64(bytes) : undefined;
  if (decoded) return decoded;
  throw malformed(`has ${show(wire)} where a value belongs`);
}

const valuesToWire = (values: Values): WireValues =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, valueToWire(value)]));

export function editToWire({ op, type, key, base, values, increments }: KeyedEdit): WireEdit {
  const wire = {
    op,
    table: type.name,
    key,
    base: valuesToWire(base),
    values: valuesToWire(values),
  };
  return increments ? { ...wire, increments: valuesToWire(increments) } : wire;
}

/**
 * Returns `stored` if it is the canonical stored form of a valid value for the column, and throws
 * otherwise.
 */
export function checkedValue(table: TableModel, field: string, stored: Stored): Stored {
  const column = table.column(field);
  let value: unknown = stored;
  try {
    value = table.decodeValue(column, stored);
  } catch {
    // The check below reports this: `encode` either throws a clear error or returns a different
    // value.
  }
  if (sameStored(table.encode(column, value), stored)) return stored;
  throw table.invalid(field, stored, `has no value that is stored as ${show(stored)}.`);
}

function valuesFromWire(table: TableModel, wire: unknown): Values {
  if (!isPlainObject(wire)) throw malformed(`to ${table.name} has ${show(wire)} for its fields`);
  const values: Record<string, Stored> = {};
  for (const field in wire) values[field] = checkedValue(table, field, valueFromWire(wire[field]));
  return values;
}

export function keyFromWire(table: TableModel, wire: unknown): Key {
  const { key: names } = table.layout;
  try {
    const parts = keyValues(table.layout, wire as Key).map(valueFromWire);
    const key = keyFrom(names.map((name, at) => checkedValue(table, name, parts[at] ?? null)));
    if (key === wire) return key;
  } catch {
    // The error below is clearer than the one that was caught.
  }
  throw malformed(`has ${show(wire)} for the key of ${table.name}`);
}

/**
 * Parses an untrusted edit. The result fits the schema in names, types and shape. Checks, unique
 * keys and references depend on other data, and are left to the caller.
 */
export function editFromWire(model: SchemaModel, wire: unknown): KeyedEdit {
  if (!isPlainObject(wire) || typeof wire.table !== 'string') throw malformed('names no table');
  const { op } = wire;
  if (op !== 'create' && op !== 'set' && op !== 'delete') throw malformed(`does ${show(op)}`);
  const type = model.table(wire.table);
  if (type.temp) throw malformed(`is to ${type.name}, which is a temp table`);
  const key = keyFromWire(type, wire.key);
  const [base, values] = [valuesFromWire(type, wire.base), valuesFromWire(type, wire.values)];

  if (op === 'set') {
    const fields = Object.keys(values);
    const immutable = fields.find((field) => field === TYPE || type.layout.key.includes(field));
    if (immutable) throw type.invalid(immutable, values[immutable], 'cannot change.');
    if (
      Object.keys(base).length !== fields.length ||
      !fields.every((it) => Object.hasOwn(base, it))
    )
      throw malformed(`to ${type.describe(key)} has other fields in its base than it sets`);
  } else {
    const [record, otherSide] = op === 'create' ? [values, base] : [base, values];
    const missing = type.columns.find(({ name }) => !Object.hasOwn(record, name));
    if (missing) throw type.invalid(missing.name, undefined, 'is missing from a whole record.');
    const isConsistent =
      keyFrom(type.layout.key.map((name) => record[name] as Stored)) === key &&
      (!type.typeColumn || record[TYPE] === type.name);
    if (!isConsistent || Object.keys(otherSide).length > 0)
      throw malformed(`to ${type.describe(key)} contradicts itself`);
  }
  const edit = { op, table: type.storage, type, key, base, values } as const;
  if (wire.increments === undefined) return edit;
  const increments = valuesFromWire(type, wire.increments);
  if (op !== 'set' || !Object.keys(increments).every((field) => Object.hasOwn(values, field)))
    throw malformed(`to ${type.describe(key)} increments a field that it does not set`);
  return { ...edit, increments };
}
