import { sha256 } from '@noble/hashes/sha2.js';
import {
  type ColumnModel,
  type SchemaModel,
  type Stored,
  type StoredRow,
  type TableModel,
  toBase64,
} from '../../../engine/src/internal.js';
import type { ReadCheck } from './messages.js';
import { checkedValue, valueFromWire, valueToWire } from './wire-edits.js';

/** A check of the records whose `columns` have these `values`, in the terms of a schema. */
export interface ValueCheck {
  readonly table: TableModel;
  readonly columns: readonly ColumnModel[];
  readonly values: readonly Stored[];
  readonly fields: readonly string[] | undefined;
}

const DIGEST_BYTES = 12;
const encoder = new TextEncoder();

export const digestOfText = (text: string): string =>
  toBase64(sha256(encoder.encode(text)).subarray(0, DIGEST_BYTES));

/**
 * A digest of records: of which there are, of their types, and of their values in `fields` or in all
 * columns. It does not depend on the order of rows or of columns, so a device and the hub agree on it.
 */
export function digestOf(
  table: TableModel,
  rows: readonly StoredRow[],
  fields?: readonly string[],
): string {
  // Most checks are that a key is free.
  if (rows.length === 0) return '';
  const texts = rows.map((row) => {
    const type = table.typeOf(row);
    const values = type.columns
      .filter(({ name }) => fields?.includes(name) ?? true)
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .map(({ position }) => valueToWire(row[position] as Stored));
    return JSON.stringify([table.keyOf(row), type.name, values]);
  });
  return digestOfText(texts.sort().join('\n'));
}

export function checkToWire({
  table,
  columns,
  values,
  fields,
}: ValueCheck): Omit<ReadCheck, 'digest'> {
  const where = columns.map(({ name }, at) => [name, valueToWire(values[at] as Stored)]);
  return { table: table.name, where: Object.fromEntries(where), ...(fields && { fields }) };
}

/** Parses an untrusted check that has a `where`. It throws if that does not fit the schema. */
export function checkFromWire(
  model: SchemaModel,
  { table: name, where, fields }: ReadCheck,
): ValueCheck {
  const table = model.table(name).storage;
  const tests = Object.entries(where!);
  return {
    table,
    columns: tests.map(([field]) => table.column(field)),
    values: tests.map(([field, value]) => checkedValue(table, field, valueFromWire(value))),
    fields,
  };
}

/** Whether a check names one record by its key, with the key's columns in order. */
export const isByKey = ({ table, columns }: Pick<ValueCheck, 'table' | 'columns'>): boolean =>
  columns.length === table.keyColumns.length &&
  columns.every(({ name }, at) => name === table.layout.key[at]);

/** A row with nothing but the values that a check asks for, to compare with real rows. */
export function sampleRowOf({ table, columns, values }: ValueCheck): StoredRow {
  return table.columns.map(
    ({ name }) => values[columns.findIndex((it) => it.name === name)] ?? null,
  );
}
