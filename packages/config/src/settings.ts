import { HoldfastError } from '../../engine/src/index.js';
import { show } from '../../engine/src/internal.js';

/** Whether a file is for a client or a server. */
export type NodeType = 'client' | 'server';

/** Where something was written. An override has neither file nor line. */
export interface Place {
  readonly file?: string;
  readonly line?: number;
}

export interface Setting extends Place {
  /** `category:group:key`, as it was spelt. */
  readonly key: string;
  readonly value: string;
}

/** What a file declares, in either format. */
export interface Declarations {
  readonly type: { readonly value: string | undefined; readonly line: number };
  /** Each category and `category:group`, so that empty ones can be listed too. */
  readonly sections: string[];
  readonly settings: Setting[];
}

/** The form in which names are compared. */
export const fold = (name: string): string => name.toLowerCase().normalize('NFC');

/** A name cannot contain the characters that delimit keys and references. */
const isName = (name: string): boolean => /^[^:{}\p{Cc}]+$/u.test(name) && name === name.trim();

export function isKey(key: unknown): key is string {
  const names = typeof key === 'string' ? key.split(':') : [];
  return names.length === 3 && names.every(isName);
}

/** Checks a name from a file, and appends it to its parent's path. */
export function pathOf(parent: string | undefined, name: string, place: Place): string {
  if (isName(name)) return parent === undefined ? name : `${parent}:${name}`;
  throw configError(
    place,
    `${show(name)} cannot be a name. It must not be empty, hold a colon or a brace, or begin or end with a space.`,
  );
}

export function configError(
  { file, line, key }: Place & { readonly key?: string },
  problem: string,
  more: { cause?: unknown; limit?: number; option?: string } = {},
): HoldfastError {
  const where = line === undefined ? (file ?? 'The overrides') : `${file}, line ${line}`;
  return new HoldfastError('INVALID_CONFIG', `${where}: ${problem}`, {
    ...more,
    ...(file !== undefined && { file }),
    ...(line !== undefined && { line }),
    ...(key !== undefined && { key }),
  });
}
