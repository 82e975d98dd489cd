import { toBase64 } from '../../../engine/src/internal.js';

/**
 * Converts a column's value to JSON data. A bigint becomes a string, so that no JSON parser rounds
 * it.
 */
export function jsonForm(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return toBase64(value);
  return Array.isArray(value) ? value.map(jsonForm) : value;
}

/** Parses JSON, and returns `undefined` if the text is not valid. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
