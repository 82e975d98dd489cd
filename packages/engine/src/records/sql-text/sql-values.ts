import type { Sql } from '../../api/sql.js';
import { HoldfastError } from '../../errors/holdfast-error.js';
import { limitExceeded, limits } from '../../errors/limits.js';
import { show } from '../../errors/wording.js';
import type { Fields } from '../../schema/table-model.js';
import { codecOf } from '../../schema/value-codecs.js';
import type { Stored, ValueKind } from '../../schema/value-type.js';
import { SqliteError } from '../../sqlite/sqlite-error.js';

export interface BoundSql {
  readonly sql: string;
  readonly values: readonly Stored[];
}

const kindOfType: Partial<Record<string, ValueKind>> = {
  string: 'text',
  number: 'real',
  bigint: 'bigint',
  boolean: 'boolean',
};

/** A value in SQL text is bound in the form that a column of its type would hold. */
export function toSqlValue(value: unknown): Stored | undefined {
  if (value === null) return null;
  const kind = kindOfType[typeof value] ?? (value instanceof Date ? 'datetime' : 'bytes');
  return codecOf({ kind }).encode(value);
}

export function bound(statement: Sql): BoundSql {
  const sql = statement?.text;
  if (typeof sql !== 'string' || !Array.isArray(statement.values)) {
    const message = `SQL text must be tagged, as in sql\`SELECT …\`, so that its values are bound. This is ${show(statement)}.`;
    throw new HoldfastError('INVALID_QUERY', message);
  }
  if (sql.includes('\0'))
    throw new HoldfastError('SQL_ERROR', 'SQL text cannot hold NUL.', { sql });
  if (statement.values.length > limits.boundValues.most)
    throw limitExceeded('boundValues', 'The text');
  checkPlaceholders(sql, statement.values.length);
  const values = statement.values.map((value: unknown, index) => {
    const stored = toSqlValue(value);
    if (stored !== undefined) return stored;
    throw new HoldfastError(
      'VALIDATION',
      `Value ${index + 1} of the SQL text is ${show(value)}. Give a well-formed string, a finite number, a 64-bit bigint, a boolean, a Date, bytes or null.`,
      { sql, index, value },
    );
  });
  return { sql, values };
}

const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--[^\n]*|\/\*[^]*?(?:\*\/|$)/g;
const PLACEHOLDER = /\?|[:@]\w|(?<![\w$\P{ASCII}])\$\w/gu;

/** SQLite would bind null to a placeholder that has no value, and sql.js cannot count them. */
function checkPlaceholders(sql: string, values: number): void {
  const places = sql.replace(QUOTED, ' ').match(PLACEHOLDER)?.length ?? 0;
  if (places === values) return;
  const problem =
    places > values
      ? 'A placeholder has no value. Write ${value} instead of ? or :name, and the column "$type" in double quotes'
      : 'A value has no place in the text. Put no quotes around ${…}';
  throw new HoldfastError('SQL_ERROR', `${problem}. The statement: ${sql}`, { sql });
}

export function rowsAsObjects(sql: string, names: string[], rows: Stored[][]): Fields[] {
  const unusable = names.find((name, at) => name === '__proto__' || names.indexOf(name) < at);
  if (unusable !== undefined) {
    const message = `The result cannot have the column ${show(unusable)}, or not twice. Rename it with AS. The statement: ${sql}`;
    throw new HoldfastError('SQL_ERROR', message, { sql });
  }
  return rows.map((row) => {
    const object: Fields = {};
    for (let at = 0; at < names.length; at++) object[names[at]!] = row[at];
    return object;
  });
}

/**
 * Turns SQLite's error about a user's text into a coded error. Anything else is returned as it is.
 */
export function sqlError(thrown: unknown, sql: string): unknown {
  if (!(thrown instanceof SqliteError)) return thrown;
  const problem = thrown.message;
  const [, missing, name] =
    /^(?:no such|table .+ has no) (table|column)(?::| named) (.+)/.exec(problem) ?? [];
  const code = missing ? (missing === 'table' ? 'UNKNOWN_TABLE' : 'UNKNOWN_COLUMN') : 'SQL_ERROR';
  const details = missing ? { sql, [missing === 'table' ? 'table' : 'field']: name } : { sql };
  return new HoldfastError(code, `${problem}. The statement: ${sql}`, details);
}
