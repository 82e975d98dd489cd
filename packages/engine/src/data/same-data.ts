import { isPlainObject } from '../errors/plain-object.js';

/** Whether two query results are deeply equal. */
export function sameData(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (a instanceof Date) return a.getTime() === (b as Date).getTime();
  // A Blob's content can only be read asynchronously, so two Blobs count as different.
  if (a instanceof Blob) return false;
  if (a instanceof Map || a instanceof Set) return sameData([...a], [...(b as Iterable<unknown>)]);
  if (a instanceof Uint8Array || Array.isArray(a)) {
    const other = b as unknown[];
    if (a.length !== other.length) return false;
    for (let at = 0; at < a.length; at++) if (!sameData(a[at], other[at])) return false;
    return true;
  }
  const names = Object.keys(a) as (keyof typeof a)[];
  return (
    names.length === Object.keys(b).length &&
    names.every((name) => Object.hasOwn(b, name) && sameData(a[name], b[name]))
  );
}

/**
 * Returns `next` with each unchanged row replaced by its object from `previous`. If nothing has
 * changed, it returns `previous` itself.
 */
export function keepIdentities(previous: unknown, next: unknown): unknown {
  if (!Array.isArray(previous) || !Array.isArray(next))
    return sameData(previous, next) ? previous : next;
  const inPlace = next.map((row, at) => sameData(previous[at], row));
  if (previous.length === next.length && !inPlace.includes(false)) return previous;

  const moved = new Map<string, unknown>();
  previous.forEach((row, at) => {
    if (!inPlace[at]) moved.set(digestOf(row), row);
  });
  return next.map((row: unknown, at) => {
    if (inPlace[at]) return previous[at];
    const digest = moved.size > 0 ? digestOf(row) : '';
    const old = moved.get(digest);
    if (!moved.has(digest) || !sameData(old, row)) return row;
    moved.delete(digest);
    return old;
  });
}

/** An id as a key for a Map. The fields of a composite id may come in any order. */
export function textOfId(id: unknown): string {
  return digestOf(
    isPlainObject(id)
      ? Object.keys(id)
          .sort()
          .map((name) => [name, id[name]])
      : id,
  );
}

/** Equal rows have equal digests. */
function digestOf(row: unknown): string {
  return JSON.stringify(row, (_, part: unknown) => {
    if (typeof part === 'bigint') return String(part);
    return part instanceof Uint8Array ? [part.length, ...part.subarray(0, 32)] : part;
  });
}
