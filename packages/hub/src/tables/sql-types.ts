import { codecOf, type Stored, type ValueKind } from '../../../engine/src/internal.js';

/**
 * How one kind of value is stored in PostgreSQL. Values are sent and received as text, in a form
 * that does not depend on DateStyle, TimeZone, extra_float_digits or bytea_output.
 */
export interface SqlType {
  /** The type's name, as `format_type` spells it. */
  readonly name: string;
  readonly toText: (stored: NonNullable<Stored>) => string;
  /** Returns the SQL expression that gives a column as the text that `fromText` reads. */
  readonly select: (column: string) => string;
  readonly fromText: (text: string) => Stored;
  /**
   * Returns the SQL expression for the size of a column's value. Types with short values have none.
   */
  readonly size?: (column: string) => string;
}

const DAY = 86_400_000;
const bigints = codecOf({ kind: 'bigint' });

const plain = (name: string): SqlType => ({
  name,
  toText: String,
  select: (column) => `${column}::text`,
  fromText: (text) => text,
});

/** PostgreSQL has no year 0. Its name for that year is 1 BC. */
const withEra = (iso: unknown): string =>
  String(iso).startsWith('0000') ? `0001${String(iso).slice(4)} BC` : String(iso);

export const text: SqlType = { ...plain('text'), size: (column) => `octet_length(${column})` };

/** The type is not jsonb, because that reorders keys, has no -0 and refuses \u0000. */
const json: SqlType = { ...plain('json'), size: (column) => `octet_length(${column}::text)` };

export const sqlTypes: Record<ValueKind, SqlType> = {
  text,
  enum: text,
  json,
  array: json,
  file: json,
  integer: { ...plain('bigint'), fromText: Number },
  bigint: { ...plain('bigint'), fromText: (digits) => bigints.encode(BigInt(digits))! },
  // Without a declared scale, each value keeps its own, and 1.5 equals 1.50 as in the engine.
  decimal: plain('numeric'),
  boolean: { ...plain('boolean'), fromText: (word) => Number(word === 'true') },
  real: {
    name: 'double precision',
    toText: (number) => (Object.is(number, -0) ? '-0' : String(number)),
    select: (column) => `encode(float8send(${column}), 'hex')`,
    fromText: (hex) => Buffer.from(hex, 'hex').readDoubleBE(),
  },
  date: {
    name: 'date',
    toText: withEra,
    select: (column) => `(${column} - DATE '1970-01-01')::text`,
    fromText: (days) => new Date(Number(days) * DAY).toISOString().split('T')[0]!,
  },
  datetime: {
    name: 'timestamp with time zone',
    toText: withEra,
    select: (column) => `(extract(epoch FROM ${column}) * 1000)::bigint::text`,
    fromText: (milliseconds) => new Date(Number(milliseconds)).toISOString(),
  },
  bytes: {
    name: 'bytea',
    toText: (bytes) => `\\x${Buffer.from(bytes as Uint8Array).toString('hex')}`,
    select: (column) => `encode(${column}, 'hex')`,
    fromText: (hex) => new Uint8Array(Buffer.from(hex, 'hex')),
    size: text.size,
  },
};
