/**
 * The facts about a table that no pragma reports, and that must be read from its CREATE TABLE
 * statement.
 */
export interface TableDefinition {
  /** Each CHECK constraint, as it was written. */
  readonly checks: string[];
  /** The collation of each column that names one, in upper case, by the column's position. */
  readonly collations: Map<number, string>;
  readonly hasConflictClause: boolean;
}

/** Comments, strings and quoted names are single tokens, so a keyword inside them does not count. */
const TOKEN = /--.*|\/\*[^]*?(?:\*\/|$)|'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|[\w$\x80-\uffff]+|\S/g;

/** `sql` is a statement that SQLite has accepted. */
export function readDefinition(sql: string): TableDefinition {
  const checks: string[] = [];
  const collations = new Map<number, string>();
  let hasConflictClause = false;
  let depth = 0;
  let position = 0;
  let previous = '';
  let checkStart: number | undefined;
  for (const { 0: text, index } of sql.matchAll(TOKEN)) {
    if (text.startsWith('--') || text.startsWith('/*')) continue;
    const token = text.toUpperCase();
    if (token === '(') depth++;
    else if (token === ')') depth--;
    if (depth === 1) {
      if (token === ',') position++;
      else if (token === 'CHECK') checkStart = index;
      else if (previous === 'COLLATE') collations.set(position, token.replace(/["'`[\]]/g, ''));
      else if (previous === 'ON' && token === 'CONFLICT') hasConflictClause = true;
      else if (token === ')' && checkStart !== undefined) {
        checks.push(sql.slice(checkStart, index + 1));
        checkStart = undefined;
      }
    }
    previous = token;
  }
  return { checks, collations, hasConflictClause };
}
