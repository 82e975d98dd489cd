import { corrupt } from './envelope.js';

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { fatal: true });

export const jsonBytes = (value: unknown): Uint8Array => encoder.encode(JSON.stringify(value));

/** A value that fails `isValid`, or for which that throws, counts as damaged. */
export function parseJsonBytes(
  key: string,
  bytes: Uint8Array,
  isValid?: (value: never) => boolean,
): unknown {
  let cause: unknown;
  try {
    const value: unknown = JSON.parse(decoder.decode(bytes));
    if (isValid?.(value as never) ?? true) return value;
  } catch (thrown) {
    cause = thrown;
  }
  throw corrupt(key, 'cannot be read', cause);
}
