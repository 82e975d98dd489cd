import { isPlainObject } from './plain-object.js';

const LONGEST_SHOWN = 60;

/** Formats a value for an error message. The text is short and makes the type clear. */
export function show(value: unknown): string {
  const text = showInFull(value);
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text;
}

function showInFull(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, LONGEST_SHOWN));
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Date) return `the Date ${value.toJSON() ?? 'Invalid Date'}`;
  if (!Array.isArray(value) && !isPlainObject(value)) {
    return `an instance of ${value.constructor?.name}`;
  }
  try {
    return JSON.stringify(value, (_, part: unknown) =>
      typeof part === 'bigint' || (typeof part === 'number' && !Number.isFinite(part))
        ? String(part)
        : part,
    );
  } catch {
    return 'an object that contains itself';
  }
}

/** A sentence that lists the valid names, for the end of an error message. */
export function choices(names: Iterable<string>): string {
  const list = [...names];
  return list.length === 0 ? 'There are none.' : `Use one of: ${list.join(', ')}.`;
}

/** The message of anything that can be thrown. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof Error) return thrown.message;
  return typeof thrown === 'string' ? thrown : show(thrown);
}
