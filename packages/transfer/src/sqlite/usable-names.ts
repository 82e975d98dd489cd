import { defineSchema, t, table } from '../../../engine/src/index.js';
import { hasCode, type Tables } from '../../../engine/src/internal.js';

type Role = 'table' | 'column';

/** Asks the schema's own checks, so that there is no second list of reserved names. */
function isAllowed(name: string, role: Role): boolean {
  const tables: Tables =
    role === 'table'
      ? { [name]: table({}) }
      : { probe: table({ [name]: t.text() }, { key: name }) };
  try {
    defineSchema({ version: 1, tables });
    return true;
  } catch (thrown) {
    if (hasCode(thrown, 'INVALID_SCHEMA')) return false;
    throw thrown;
  }
}

/** For each name, the one that it has in a schema: itself if possible, else with `_` put in front. */
export function usableNames(names: readonly string[], role: Role): string[] {
  const taken = new Set<string>();
  const take = (name: string): boolean => {
    if (taken.has(name.toLowerCase()) || !isAllowed(name, role)) return false;
    taken.add(name.toLowerCase());
    return true;
  };
  // Valid names are reserved first, so that a changed name never takes one of them.
  const stays = names.map(take);
  return names.map((name, at) => {
    if (stays[at]) return name;
    let usable = name.replace(/[\p{Cc}\p{Cs}]/gu, '_');
    while (!take(usable)) usable = `_${usable}`;
    return usable;
  });
}
