import { toBase64 } from '../../../engine/src/internal.js';

/** A column's value as JSON data. A bigint goes as text, which no reader rounds. */
export function jsonForm(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return toBase64(value);
  return Array.isArray(value) ? value.map(jsonForm) : value;
}

/** The value of JSON text, or `undefined` if it is none. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
