import type { FileInfo } from '../../../engine/src/index.js';
import type { ColumnDescription, ValueType } from '../base/any-database.js';
import { texts } from '../base/texts.js';
import type { Formats } from './formats.js';

export function isNumeric(type: ValueType | undefined): boolean {
  return ['integer', 'bigint', 'real', 'decimal'].includes(type?.kind ?? '');
}

/** A value as text for people. Without a type, as for a computed field, the value itself decides. */
export function showValue(value: unknown, type: ValueType | undefined, formats: Formats): string {
  if (value === null || value === undefined) return '';
  if (type?.kind === 'json') return asJson(value);
  if (typeof value === 'string') {
    if (type?.kind === 'date') return formats.day(value);
    if (type?.kind === 'enum') return texts.label(value);
    return type?.kind === 'decimal' ? formats.number(value) : value;
  }
  if (typeof value === 'number' || typeof value === 'bigint') return formats.number(value);
  if (typeof value === 'boolean') return value ? texts.yes : texts.no;
  if (value instanceof Date) return formats.instant(value);
  if (value instanceof Uint8Array) return formats.size(value.length);
  if (Array.isArray(value)) {
    const items = value.map((item) => showValue(item, type?.element, formats));
    return items.join(items.some((item) => item.includes(',')) ? '; ' : ', ');
  }
  if (type?.kind !== 'file' && !(value instanceof Blob)) return asJson(value);
  const { name, size } = value as Partial<FileInfo> & { size: number };
  return name ? `${name} (${formats.size(size)})` : formats.size(size);
}

/** Ids and sequence numbers are names, not amounts, so their digits are not grouped. */
export function showField(
  value: unknown,
  column: ColumnDescription | undefined,
  formats: Formats,
): string {
  if (typeof value === 'number' && (column?.generated || column?.reference)) return String(value);
  return showValue(value, column?.type, formats);
}

export function showId(id: unknown): string {
  if (typeof id === 'object' && id !== null) return Object.values(id).map(showId).join(', ');
  return String((id as string | number | undefined) ?? '');
}

const VERBS = { create: 'created', set: 'changed', delete: 'deleted' } as const;

export const showOp = (op: keyof typeof VERBS): string => texts[VERBS[op]];

/** A reference is shown by its record's title, so `siteId` is labelled as `site`. */
export function labelOf(name: string, column?: ColumnDescription): string {
  return texts.label(column?.reference ? name.replace(/(?<=.)(Id|_id)$/, '') : name);
}

function asJson(value: unknown): string {
  return JSON.stringify(value, (_, part: unknown) => (typeof part === 'bigint' ? `${part}` : part));
}
