import {
  MOST_DECIMAL_DIGITS,
  type ValueKind,
  type ValueType,
} from '../../../engine/src/internal.js';
import type { SourceColumn, SourceTable } from './catalogue.js';
import { converterTo, type SourceValue } from './convert-value.js';
import type { TableReader } from './table-reader.js';

/** What a column's values turned out to be. */
export interface Finding {
  /** Absent if none of the candidates holds them all. */
  type: ValueType | undefined;
  hasNull: boolean;
  /** SQLite's storage classes, with integers and reals as one. */
  readonly classes: Set<'number' | 'text' | 'blob'>;
}

/** The first pattern that a declared type matches says what it means. */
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
/** From narrow to wide. The last holds anything. */
const FALLBACKS: readonly ValueKind[] = [...NUMBER_KINDS, 'text', 'bytes'];

/** The types that a column's declaration stands for, best first. */
export function declaredTypes({ declaredType }: SourceColumn): ValueType[] {
  const [, ...kinds] = DECLARED.find(([pattern]) => pattern.test(declaredType)) ?? [];
  const types = kinds.map((kind): ValueType => ({ kind }));
  const scale = Number(/,\s*(\d+)\s*\)/.exec(declaredType)?.[1]);
  if (kinds[0] === 'decimal' && scale <= MOST_DECIMAL_DIGITS) {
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
export async function examine(
  reader: TableReader,
  table: SourceTable,
  columns: readonly SourceColumn[],
  candidatesOf: (column: SourceColumn) => ValueType[],
): Promise<Finding[]> {
  const trials = columns.map((column) => candidatesOf(column).map(trialOf));
  const findings = columns.map((): Finding => ({
    type: undefined,
    hasNull: false,
    classes: new Set(),
  }));
  // A candidate that steps in halfway has not seen the earlier values, hence another round.
  for (let again = true; again;) {
    again = false;
    for await (const rows of reader.batches(table, columns)) {
      for (const row of rows) {
        row.forEach((value, at) => {
          if (value === null) return void (findings[at]!.hasNull = true);
          const { classes } = findings[at]!;
          for (const left = trials[at]!; left[0] && !left[0].holds(value); left.shift()) {
            again ||= classes.size > 0;
          }
          classes.add(classOf(value));
        });
      }
    }
  }
  return findings.map((finding, at) => ({ ...finding, type: trials[at]![0]?.type }));
}

function trialOf(type: ValueType): { type: ValueType; holds: (value: SourceValue) => boolean } {
  const convert = converterTo(type);
  // An import may read '12' as a number or a blob as text. A guess at the type must not.
  const isForeign = (value: SourceValue): boolean =>
    typeof value === 'string'
      ? NUMBER_KINDS.includes(type.kind)
      : value instanceof Uint8Array && type.kind !== 'bytes';
  return { type, holds: (value) => !isForeign(value) && convert(value) !== undefined };
}

function classOf(value: SourceValue): 'number' | 'text' | 'blob' {
  if (typeof value === 'string') return 'text';
  return value instanceof Uint8Array ? 'blob' : 'number';
}
