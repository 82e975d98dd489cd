/**
 * A value as SQLite and the journal hold it. Each value has one stored form: a whole number is a
 * `number` while that is exact and a `bigint` beyond.
 */
export type Stored = null | number | bigint | string | Uint8Array;

/** A record as stored: one value for each column, in the table's order. */
export type StoredRow = readonly Stored[];

/** The SQL function that maps a stored value to the one by which it is compared and sorted. */
export type Collation = 'fold' | 'fold_tr' | 'fold_el' | 'fold_lt' | 'decimal_key';

export type ValueKind =
  | 'text'
  | 'integer'
  | 'bigint'
  | 'real'
  | 'decimal'
  | 'boolean'
  | 'date'
  | 'datetime'
  | 'enum'
  | 'json'
  | 'array'
  | 'bytes'
  | 'file';

/** A column's type as plain data. It is stored, and compared with the schema at the next open. */
export interface ValueType {
  readonly kind: ValueKind;
  readonly caseInsensitive?: boolean;
  readonly locale?: string;
  readonly scale?: number;
  readonly values?: readonly string[];
  readonly element?: ValueType;
  readonly length?: number;
}

/** What a `file` column holds. `readFile` loads the content. */
export interface FileInfo {
  readonly id: string;
  readonly name: string;
  /** The media type, such as `image/jpeg`, or an empty string. */
  readonly type: string;
  readonly size: number;
}

/** What a `json` column holds unless it is given a type of its own. */
export type Json =
  string | number | boolean | null | readonly Json[] | { readonly [key: string]: Json | undefined };

/** Whether values of the type are stored as JSON. Those have parts, and no order. */
export function isNested({ kind }: ValueType): boolean {
  return kind === 'json' || kind === 'array' || kind === 'file';
}

/** The languages that have their own rules for case folding. */
const folds: Partial<Record<string, Collation>> = {
  tr: 'fold_tr',
  az: 'fold_tr',
  el: 'fold_el',
  lt: 'fold_lt',
};

export function collationOf(type: ValueType): Collation | undefined {
  if (type.caseInsensitive) return folds[type.locale?.split('-')[0] ?? ''] ?? 'fold';
  return type.kind === 'decimal' ? 'decimal_key' : undefined;
}

export function sameStored(a: Stored | undefined, b: Stored | undefined): boolean {
  if (Object.is(a, b)) return true;
  if (!(a instanceof Uint8Array && b instanceof Uint8Array)) return false;
  return a.length === b.length && a.every((byte, at) => byte === b[at]);
}

/** The positions at which two rows of one table differ. */
export function changedPositions(before: StoredRow, after: StoredRow): number[] {
  const positions: number[] = [];
  for (let at = 0; at < after.length; at++) {
    if (!sameStored(before[at], after[at])) positions.push(at);
  }
  return positions;
}
