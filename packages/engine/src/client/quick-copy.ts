import { checkedClone } from '../errors/checked-clone.js';
import { isPlainObject } from '../errors/plain-object.js';

/** Deeper than this, a value may contain itself, which only a real clone can follow. */
const DEEPEST = 6;

/** A copy that later changes to `value` do not reach. For rows it is many times faster than `structuredClone`. */
export function quickCopy<Value>(value: Value, depth = 0): Value {
  if (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol')
    return value;
  // A Blob cannot change, and Node 20 would clone a File without its name.
  if (value === null || value instanceof Blob) return value;
  const isList = Array.isArray(value);
  if (depth > DEEPEST || !(isList || isPlainObject(value))) return checkedClone(value);
  if (isList) {
    const isFlat = value.every((part) => typeof part === 'string' || typeof part === 'number');
    return (isFlat ? value.slice() : value.map((part) => quickCopy(part, depth + 1))) as Value;
  }
  const copy: Record<string, unknown> = { ...value };
  for (const name in copy) {
    const part = copy[name];
    if (typeof part !== 'string' && typeof part !== 'number')
      copy[name] = quickCopy(part, depth + 1);
  }
  return copy as Value;
}
