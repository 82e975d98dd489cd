import { STORED } from '../data/copy-rules.js';
import { copy } from '../data/copy.js';
import { isPlainObject } from '../errors/plain-object.js';

/** SQLite's JSON functions stop at 1,000 levels. This also stops at a circular value. */
const MAX_DEPTH = 500;

/**
 * JSON text that parses to an equal value, or `undefined` where there is none. `JSON.stringify`
 * would silently turn NaN into null, a Date into a string and -0 into 0.
 */
export function exactJson(value: unknown, depth = 0): string | undefined {
  if (typeof value === 'number') {
    if (!Number.isFinite(value)) return undefined;
    return Object.is(value, -0) ? '-0' : String(value);
  }
  if (value === null || typeof value === 'string' || typeof value === 'boolean') {
    return JSON.stringify(value);
  }
  const isArray = Array.isArray(value);
  if (depth > MAX_DEPTH) return undefined;
  if (!isArray && !isPlainObject(value)) {
    const fields = tryCopy(value);
    return isPlainObject(fields) ? exactJson(fields, depth) : undefined;
  }

  const parts: string[] = [];
  for (const [name, part] of isArray ? (value as unknown[]).entries() : Object.entries(value)) {
    if (part === undefined && !isArray) continue;
    const text = exactJson(part, depth + 1);
    if (text === undefined) return undefined;
    parts.push(isArray ? text : `${JSON.stringify(name)}:${text}`);
  }
  return isArray ? `[${parts.join(',')}]` : `{${parts.join(',')}}`;
}

/** A procedure may store an instance of a class, just as a page may. */
function tryCopy(value: unknown): unknown {
  try {
    return copy(value, 'A JSON value', STORED);
  } catch {
    return undefined;
  }
}
