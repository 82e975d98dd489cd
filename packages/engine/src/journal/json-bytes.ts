import { corrupt } from './envelope.js';
import { hasForm } from './stored-form.js';

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { fatal: true });

export const jsonBytes = (value: unknown): Uint8Array => encoder.encode(JSON.stringify(value));

/** A value that lacks the `form`, or for which that throws, is damage. */
export function parseJsonBytes(key: string, bytes: Uint8Array, form?: unknown): unknown {
  let cause: unknown;
  try {
    const value: unknown = JSON.parse(decoder.decode(bytes));
    if (form === undefined || hasForm(value, form)) return value;
  } catch (thrown) {
    cause = thrown;
  }
  throw corrupt(key, 'cannot be read', cause);
}
