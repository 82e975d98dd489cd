import type { ColumnSpec } from './column.js';
import type { AnyTable, Relation } from './table.js';
import type { ValueType } from './value-type.js';

export type Tables = Readonly<Record<string, AnyTable>>;

export interface SequenceOptions {
  /** The first value; 1 unless given. */
  readonly start?: number;
  /** 1 unless given. It may be negative. */
  readonly step?: number;
  /** The last value that may be handed out. */
  readonly limit?: number;
  /** Past the limit, begin again at `start` instead of failing. */
  readonly cycle?: boolean;
}

/** What `defineSchema` returns. */
export interface Schema<T extends Tables = Tables, Sequence extends string = string> {
  readonly version: number;
  readonly tables: T;
  readonly sequences: Readonly<Record<Sequence, SequenceOptions>>;
}

/**
 * A table and those that it extends, the root first. In an invalid schema, the list stops at a
 * missing table or a cycle.
 */
export function lineageOf(schema: Schema, name: string): string[] {
  const lineage: string[] = [];
  let next: string | undefined = name;
  while (next !== undefined && Object.hasOwn(schema.tables, next) && !lineage.includes(next)) {
    lineage.unshift(next);
    next = schema.tables[next]!.spec.extends;
  }
  return lineage;
}

/** A column's type. References are followed to a key; `undefined` if they never reach one. */
export function typeOfColumn(schema: Schema, column: ColumnSpec): ValueType | undefined {
  const seen = new Set<ColumnSpec>();
  let spec: ColumnSpec | undefined = column;
  while (spec?.reference && !seen.has(spec)) {
    seen.add(spec);
    const target: AnyTable | undefined = schema.tables[lineageOf(schema, spec.reference.table)[0]!];
    spec = target?.spec?.columns[target.spec.key[0] ?? '']?.spec;
  }
  return spec?.type;
}

/** The columns of table `from` that refer to table `to`. */
function referencesTo(schema: Schema, from: string, to: string): string[] {
  return lineageOf(schema, from)
    .flatMap((name) => Object.entries(schema.tables[name]!.spec.columns))
    .filter(([, { spec }]) => spec.reference?.table === to)
    .map(([name]) => name);
}

/**
 * The columns that could carry a to-many relation of `owner`: `near` refers to the owner, and `far`
 * from a pairing table to the other end. The relation is valid when each list has one name.
 */
export function relationColumns(
  schema: Schema,
  owner: string,
  { many, through, by }: Extract<Relation, { many: string }>,
): { near: string[]; far: string[] | undefined } {
  const near = referencesTo(schema, through ?? many, owner).filter((name) => name === (by ?? name));
  if (through === undefined) return { near, far: undefined };
  return { near, far: referencesTo(schema, through, many).filter((name) => name !== near[0]) };
}
