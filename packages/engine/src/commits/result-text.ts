import { isPlainObject } from '../errors/plain-object.js';

/** Larger results are not stored. After a takeover their call says only that it was committed. */
const LONGEST = 256 * 1024;
const DEEPEST = 100;

/** Arrays, objects and all values that JSON lacks are written as `[tag, content]`. */
const revivers = {
  undefined: () => undefined,
  number: Number,
  bigint: BigInt,
  date: (time: string) => new Date(Number(time)),
  bytes: (bytes: number[]) => new Uint8Array(bytes),
  array: (parts: unknown[]): unknown[] => parts.map(revive),
  set: (members: unknown) => new Set(revive(members) as unknown[]),
  map: (entries: unknown) => new Map(revive(entries) as [unknown, unknown][]),
  object: (entries: [string, unknown][]): object =>
    Object.fromEntries(entries.map(([name, part]) => [name, revive(part)])),
};

/**
 * A call's result as text for its receipt. It is undefined if the result is too large, or holds a
 * value with no text form, such as a Blob.
 */
export function resultToText(result: unknown): string | undefined {
  let room = LONGEST;
  const tag = (value: unknown, depth: number): unknown => {
    room -= typeof value === 'string' || value instanceof Uint8Array ? value.length : 1;
    if (room < 0 || depth > DEEPEST) throw new RangeError();
    const inner = (part: unknown): unknown => tag(part, depth + 1);
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return ['number', '-0'];
      return Number.isFinite(value) ? value : ['number', String(value)];
    }
    if (value === undefined) return ['undefined'];
    if (typeof value === 'bigint') return ['bigint', String(value)];
    if (value instanceof Date) return ['date', String(value.getTime())];
    if (value instanceof Uint8Array) return ['bytes', [...value]];
    if (value instanceof Set) return ['set', inner([...value])];
    if (value instanceof Map) return ['map', inner([...value])];
    if (Array.isArray(value)) return ['array', Array.from(value, inner)];
    if (!isPlainObject(value)) throw new RangeError();
    return ['object', Object.entries(value).map(([name, part]) => [name, inner(part)])];
  };
  try {
    return JSON.stringify(tag(result, 0));
  } catch {
    return undefined;
  }
}

export const resultFromText = (text: string): unknown => revive(JSON.parse(text));

function revive(tagged: unknown): unknown {
  if (!Array.isArray(tagged)) return tagged;
  return revivers[tagged[0] as keyof typeof revivers](tagged[1] as never);
}
