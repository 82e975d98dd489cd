import { isPlainObject } from '../errors/plain-object.js';
import { show } from '../errors/wording.js';
import type { ColumnModel, TableModel } from './table-model.js';
import type { Stored, ValueKind } from './value-type.js';

const NUMERIC: readonly ValueKind[] = ['integer', 'bigint', 'real', 'decimal'];

/** The stored amount if a patch has `{ increment }` for a column, and otherwise nothing. */
export function incrementIn(
  table: TableModel,
  column: ColumnModel,
  given: unknown,
): Stored | undefined {
  if (!isPlainObject(given) || !NUMERIC.includes(column.type.kind)) return undefined;
  const amount = Object.keys(given).length === 1 ? column.codec.encode(given.increment) : undefined;
  if (amount !== undefined) return amount;
  const problem = `takes a value or { increment }, either of them ${column.codec.expected}, not ${show(given)}.`;
  throw table.invalid(column.name, given, problem);
}

/** A stored value plus a stored amount. It throws if the column cannot hold the sum. */
export function incremented(
  table: TableModel,
  column: ColumnModel,
  value: Stored,
  amount: Stored,
): Stored {
  const { name, type } = column;
  if (!NUMERIC.includes(type.kind) || amount === null)
    throw table.invalid(name, amount, `cannot be incremented by ${show(amount)}.`);
  if (value === null) throw table.invalid(name, null, 'is null, so it cannot be incremented.');
  if (type.kind === 'decimal')
    return table.encode(column, addDecimals(value as string, amount as string));
  if (type.kind === 'bigint')
    return table.encode(column, BigInt(value as bigint) + BigInt(amount as bigint));
  return table.encode(column, (value as number) + (amount as number));
}

/** Adds exactly. The sum has as many digits after the point as the finer of the two. */
function addDecimals(...decimals: string[]): string {
  const parts = decimals.map((decimal) => decimal.split('.'));
  const scale = Math.max(...parts.map(([, fraction = '']) => fraction.length));
  const sum = parts.reduce(
    (total, [whole, fraction = '']) => total + BigInt(whole + fraction.padEnd(scale, '0')),
    0n,
  );
  const digits = `${sum < 0n ? -sum : sum}`.padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${sum < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}
