import type { TableDescription } from '../../../engine/src/index.js';

export interface Filter {
  readonly where?: object;
  readonly search?: { readonly words: string; readonly prefix: boolean };
  readonly orderBy?: object;
}

/** Narrows `where` to what a user typed: by the table's full-text index, or else by its text columns. */
export function searchFilter(table: TableDescription, typed: string, where?: object): Filter {
  const words = typed.split(/\s+/).filter(Boolean);
  const given = where ? { where } : {};
  if (words.length === 0) return given;
  if (table.search.length > 0) return { ...given, search: { words: typed, prefix: true } };
  const each = words.map((word) => ({ or: matchesOf(table, word) }));
  return { where: { and: where ? [where, ...each] : each } };
}

function matchesOf({ columns }: TableDescription, word: string): object[] {
  // A filter on ordinary text is case-sensitive, so each common capitalization is tried.
  const lower = word.toLowerCase();
  const capitalized = lower.replace(/^./u, (first) => first.toUpperCase());
  const spellings = [...new Set([word, lower, capitalized, word.toUpperCase()])];
  return columns.flatMap(({ name, type, reference, generated }): object[] => {
    if (reference) return [];
    if (type.kind === 'integer') return /^-?\d{1,15}$/.test(word) ? [{ [name]: +word }] : [];
    if (type.kind === 'enum') {
      return [{ [name]: { in: type.values!.filter((it) => it.toLowerCase().includes(lower)) } }];
    }
    if (type.kind !== 'text' || generated) return [];
    return (type.caseInsensitive ? [word] : spellings).map((it) => ({ [name]: { contains: it } }));
  });
}
