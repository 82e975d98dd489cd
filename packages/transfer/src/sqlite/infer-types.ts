import {
  MAX_DECIMAL_DIGITS,
  type ValueKind,
  type ValueType,
} from '../../../engine/src/internal.js';
import type { SourceColumn, SourceTable } from './catalogue.js';
import { converterTo, type SourceValue } from './convert-value.js';
import type { TableReader } from './table-reader.js';

/** What a scan of all the values in a column has found. */
export interface ColumnProfile {
  /** Absent if none of the candidates holds them all. */
  type: ValueType | undefined;
  hasNull: boolean;
  /** SQLite's storage classes, with integers and reals as one. */
  readonly classes: Set<'number' | 'text' | 'blob'>;
}

/** A declared SQL type stands for the kinds of the first pattern that it matches. */
const DECLARED: readonly (readonly [RegExp, ...ValueKind[]])[] = [
  [/^BOOL|^BIT$/i, 'boolean'],
  [/DATETIME|TIMESTAMP/i, 'datetime'],
  [/^DATE$/i, 'date', 'datetime'],
  [/^JSON/i, 'json'],
  [/^(DEC|NUMERIC\s*\(|NUMBER\s*\(.*,)|MONEY|CURRENCY/i, 'decimal'],
  [/BIG ?INT|^INT(8|64)$/i, 'bigint'],
  [/INT/i, 'integer'],
  [/CHAR|CLOB|TEXT|STRING|UUID|GUID|^TIME$/i, 'text'],
  [/BLOB|BINARY|BYTEA/i, 'bytes'],
  [/REAL|FLOA|DOUB/i, 'real'],
];
const NUMBER_KINDS: readonly ValueKind[] = ['integer', 'bigint', 'real', 'decimal'];
/** These go from narrow to wide. The last one can hold any value. */
const FALLBACKS: readonly ValueKind[] = [...NUMBER_KINDS, 'text', 'bytes'];

/** The types that a column's declaration stands for, best first. */
export function declaredTypes({ declaredType }: SourceColumn): ValueType[] {
  const [, ...kinds] = DECLARED.find(([pattern]) => pattern.test(declaredType)) ?? [];
  const types = kinds.map((kind): ValueType => ({ kind }));
  const scale = Number(/,\s*(\d+)\s*\)/.exec(declaredType)?.[1]);
  if (kinds[0] === 'decimal' && scale <= MAX_DECIMAL_DIGITS) {
    types.unshift({ kind: 'decimal', scale });
  }
  return types;
}

export function columnCandidates(column: SourceColumn): ValueType[] {
  return [...declaredTypes(column), ...FALLBACKS.map((kind) => ({ kind }))];
}

export function keyCandidates(column: SourceColumn): ValueType[] {
  const declared = declaredTypes(column).filter(({ kind }) => kind === 'date' || kind === 'text');
  return [...declared, { kind: 'integer' }, { kind: 'text' }];
}

/** Finds for each column the first candidate that holds all of its values. */
export async function profileColumns(
  reader: TableReader,
  table: SourceTable,
  columns: readonly SourceColumn[],
  candidatesOf: (column: SourceColumn) => ValueType[],
): Promise<ColumnProfile[]> {
  const candidates = columns.map((column) => candidatesOf(column).map(candidateOf));
  const profiles = columns.map((): ColumnProfile => ({
    type: undefined,
    hasNull: false,
    classes: new Set(),
  }));
  // When a candidate fails, the next one has not been tested on the earlier values, so the table is
  // scanned again.
  let again = true;
  while (again) {
    again = false;
    for await (const rows of reader.batches(table, columns)) {
      for (const row of rows) {
        row.forEach((value, at) => {
          if (value === null) {
            profiles[at]!.hasNull = true;
            return;
          }
          const { classes } = profiles[at]!;
          const remaining = candidates[at]!;
          while (remaining[0] && !remaining[0].holds(value)) {
            remaining.shift();
            if (classes.size > 0) again = true;
          }
          classes.add(classOf(value));
        });
      }
    }
  }
  return profiles.map((profile, at) => ({ ...profile, type: candidates[at]![0]?.type }));
}

function candidateOf(type: ValueType): { type: ValueType; holds: (value: SourceValue) => boolean } {
  const convert = converterTo(type);
  // An import may convert '12' to a number or a blob to text, but inference must not choose a type
  // that relies on that.
  const needsCoercion = (value: SourceValue): boolean =>
    typeof value === 'string'
      ? NUMBER_KINDS.includes(type.kind)
      : value instanceof Uint8Array && type.kind !== 'bytes';
  return { type, holds: (value) => !needsCoercion(value) && convert(value) !== undefined };
}

function classOf(value: SourceValue): 'number' | 'text' | 'blob' {
  if (typeof value === 'string') return 'text';
  return value instanceof Uint8Array ? 'blob' : 'number';
}
