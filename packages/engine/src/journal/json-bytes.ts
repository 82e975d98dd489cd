import { corrupt } from './envelope.js';

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { fatal: true });

export const jsonBytes = (value: unknown): Uint8Array => encoder.encode(JSON.stringify(value));

export function parseJsonBytes(key: string, bytes: Uint8Array): unknown {
  try {
    return JSON.parse(decoder.decode(bytes));
  } catch (cause) {
    throw corrupt(key, 'cannot be read', cause);
  }
}
