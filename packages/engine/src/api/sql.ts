import { HoldfastError } from '../errors/holdfast-error.js';

/** A value as SQL text gives it. Booleans are 0 and 1; dates, decimals and JSON are text. */
export type SqlValue = string | number | bigint | Uint8Array | null;

type Bindable = SqlValue | boolean | Date;

/** SQL text with its values kept apart. Make one with `sql`. */
export interface Sql {
  readonly text: string;
  readonly values: readonly Bindable[];
}

/**
 * Only instances of this class are spliced into SQL. Data of the same shape, from JSON say, is not.
 */
class Fragment implements Sql {
  constructor(
    readonly text: string,
    readonly values: readonly Bindable[],
  ) {}
}

/**
 * Tags SQL text. Each value is bound, never pasted in; an array becomes a list of values, as in
 * `` sql`… WHERE id IN (${ids})` ``; and the result of another `sql` is spliced in.
 */
export function sql(
  strings: TemplateStringsArray,
  ...parts: readonly (Bindable | Sql | readonly (Bindable | Sql)[])[]
): Sql {
  if (!Array.isArray(strings?.raw)) {
    throw new HoldfastError(
      'MISUSE',
      'sql is a tag: write sql`…`, or sql.raw(text) for trusted text.',
    );
  }
  const values: Bindable[] = [];
  const place = (part: unknown): string => {
    if (!(part instanceof Fragment)) {
      values.push(part as Bindable);
      return '?';
    }
    for (const value of part.values) values.push(value);
    return part.text;
  };
  // A piece with an escape that JavaScript does not know, such as \x, comes in its raw form alone.
  const pieces = strings.raw.map((raw, at) => strings[at] ?? raw);
  const text = pieces.reduce((before, next, at) => {
    const part = parts[at - 1];
    return before + (Array.isArray(part) ? part.map(place).join(', ') : place(part)) + next;
  });
  return new Fragment(text, values);
}

/** Trusted text as it is. Never give it anything that a user typed. */
sql.raw = (text: string): Sql => new Fragment(text, []);
