import { isPlainObject } from '../errors/plain-object.js';
import { hiddenOn } from './derived-fields.js';

const DEEPEST = 100;

/** Arrays, objects and all values that JSON lacks are written as `[tag, content]`. */
type Tagged = [tag: string, content: never];

/**
 * Plain data as text. It is undefined if the value holds more than `limit` characters and bytes, or
 * something that has no text form. A Blob has one only with `fileToText`.
 */
export function valueToText(
  whole: unknown,
  limit = Infinity,
  fileToText?: (file: Blob) => string,
): string | undefined {
  let room = limit;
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
    if (value instanceof Blob && fileToText) return ['file', fileToText(value)];
    if (Array.isArray(value)) return ['array', Array.from(value, inner)];
    if (!isPlainObject(value)) throw new RangeError();
    const names = [...Object.keys(value), ...(hiddenOn(value) ?? [])];
    return ['object', names.map((name) => [name, inner(value[name])])];
  };
  try {
    return JSON.stringify(tag(whole, 0));
  } catch {
    return undefined;
  }
}

export function valueFromText(text: string, fileFromText?: (text: string) => unknown): unknown {
  const revivers = {
    undefined: () => undefined,
    number: Number,
    bigint: BigInt,
    date: (time: string) => new Date(Number(time)),
    bytes: (bytes: number[]) => new Uint8Array(bytes),
    file: (file: string) => fileFromText?.(file),
    array: (parts: unknown[]): unknown[] => parts.map(revive),
    set: (members: unknown) => new Set(revive(members) as unknown[]),
    map: (entries: unknown) => new Map(revive(entries) as [unknown, unknown][]),
    object: (entries: [string, unknown][]): object =>
      Object.fromEntries(entries.map(([name, part]) => [name, revive(part)])),
  };
  function revive(value: unknown): unknown {
    if (!Array.isArray(value)) return value;
    const [tag, content] = value as Tagged;
    return revivers[tag as keyof typeof revivers](content);
  }
  return revive(JSON.parse(text));
}
