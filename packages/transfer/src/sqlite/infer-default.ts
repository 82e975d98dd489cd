import type { ValueType } from '../../../engine/src/internal.js';
import { converterTo, type SourceValue } from './convert-value.js';
import type { InferredColumn } from './inferred-table.js';
import { valueSource } from './schema-source.js';

type Default = NonNullable<InferredColumn['default']>;

const NOW = /^(CURRENT_TIMESTAMP|datetime\(\s*'now'\s*\))$/i;
const TODAY = /^(CURRENT_DATE|date\(\s*'now'\s*\))$/i;

/**
 * Translates an SQL default that is a literal, the current time or the current date. It never runs
 * the SQL.
 */
export function defaultFor(sql: string, type: ValueType): Default | undefined {
  if (type.kind === 'datetime' && NOW.test(sql)) {
    return { value: () => new Date(), source: '() => new Date()' };
  }
  if ((type.kind === 'date' || type.kind === 'text') && TODAY.test(sql)) {
    return {
      value: () => new Date().toJSON().slice(0, 10),
      source: '() => new Date().toJSON().slice(0, 10)',
    };
  }
  const literal = literalOf(sql, type);
  const value = literal === undefined ? undefined : converterTo(type)(literal);
  return value === undefined ? undefined : { value, source: valueSource(value) };
}

function literalOf(sql: string, { kind }: ValueType): SourceValue | undefined {
  const [mark = ''] = sql;
  if ((mark === "'" || mark === '"') && sql.endsWith(mark)) {
    const parts = sql.slice(1, -1).split(mark + mark);
    return parts.some((part) => part.includes(mark)) ? undefined : parts.join(mark);
  }
  if (/^x'[\da-f]*'$/i.test(sql)) {
    return Uint8Array.from(sql.match(/[\da-f]{2}/gi) ?? [], (byte) => parseInt(byte, 16));
  }
  if (/^(true|false)$/i.test(sql)) return Number(/^true$/i.test(sql));
  if (/^[+-]?\d+$/.test(sql)) return Number.isSafeInteger(Number(sql)) ? Number(sql) : BigInt(sql);
  if (/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(sql))
    return kind === 'text' ? sql : Number(sql);
  return undefined;
}
