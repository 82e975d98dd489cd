import { isPlainObject } from '../errors/plain-object.js';

let keepsFiles: boolean | undefined;

/** A copy as a message to a worker makes it. Node 20 clones a File as a Blob without its name. */
export function messageCopy<Value>(value: Value): Value {
  const copy = structuredClone(value);
  keepsFiles ??= structuredClone(new File([], '')) instanceof File;
  if (!keepsFiles) putFilesBack(value, copy, 0);
  return copy;
}

/** Arguments may contain themselves, and no file is this deep in a call. */
const DEEPEST = 6;

function putFilesBack(original: unknown, copy: unknown, depth: number): void {
  if (depth > DEEPEST || !(Array.isArray(original) || isPlainObject(original))) return;
  const [from, to] = [original, copy] as [Record<string, unknown>, Record<string, unknown>];
  for (const name in from) {
    const part = from[name];
    if (typeof part !== 'object') continue;
    if (part instanceof File) to[name] = part;
    else putFilesBack(part, to[name], depth + 1);
  }
}
