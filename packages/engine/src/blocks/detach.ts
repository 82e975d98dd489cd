import { checkedClone } from '../errors/checked-clone.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { isPlainObject } from '../errors/plain-object.js';
import { messageOf } from '../errors/wording.js';
import { untracked } from './undoable-variable.js';

/** A copy of a value that can be sent to a tab, and that later changes or undo do not reach. */
export function detach<Value>(value: Value, what: string): Value {
  if (typeof value !== 'function' && typeof value !== 'symbol' && typeof value !== 'object') {
    return value;
  }
  try {
    return checkedClone(value);
  } catch {
    // The proxies of undoable variables cannot be cloned. They are rare, so look for them only now.
  }
  try {
    return checkedClone(withoutProxies(value, new Map())) as Value;
  } catch (cause) {
    const message = `${what} must be plain data, as it travels to a tab: ${messageOf(cause)}`;
    throw new HoldfastError('MISUSE', message, { cause });
  }
}

function withoutProxies(given: unknown, copies: Map<unknown, unknown>): unknown {
  const value = untracked(given);
  if (copies.has(value)) return copies.get(value);
  const copyOf = (part: unknown): unknown => withoutProxies(part, copies);
  const start = <Copy>(copy: Copy): Copy => (copies.set(value, copy), copy);

  if (value instanceof Map) {
    const copy = start(new Map());
    for (const [key, part] of value) copy.set(copyOf(key), copyOf(part));
  } else if (value instanceof Set) {
    const copy = start(new Set());
    for (const member of value) copy.add(copyOf(member));
  } else if (Array.isArray(value)) {
    const copy = start<unknown[]>([]);
    for (const part of value) copy.push(copyOf(part));
  } else if (isPlainObject(value)) {
    const copy = start(Object.create(null) as Record<string, unknown>);
    for (const [name, part] of Object.entries(value)) copy[name] = copyOf(part);
  } else {
    return value;
  }
  return copies.get(value);
}
