import { HoldfastError } from '../errors/holdfast-error.js';
import type { Connection } from './connection.js';

/** What a statement would do, by the names of the tables that SQLite would open. */
export interface Analysis {
  readonly reads: ReadonlySet<string>;
  readonly writes: ReadonlySet<string>;
  /** The statement may read more than `reads` lists, as it does through a virtual table. */
  readonly opaque: boolean;
}

const BLANK = String.raw`(?:\s|--[^\n]*(?:\n|$)|/\*[^]*?(?:\*/|$))`;
const OPENING = new RegExp(String.raw`^(?:${BLANK}|;)*(\w*)${BLANK}*(\w*)${BLANK}*(.?)`);
const LEADING = new RegExp(String.raw`^(?:${BLANK}|;)*`);

const DATA_STATEMENTS = ['SELECT', 'VALUES', 'WITH', 'INSERT', 'REPLACE', 'UPDATE', 'DELETE'];
const OTHER_STATEMENTS =
  /^(BEGIN|COMMIT|END|ROLLBACK|SAVEPOINT|RELEASE|CREATE|ALTER|DROP|ATTACH|DETACH|VACUUM|ANALYZE|REINDEX|PRAGMA|EXPLAIN)$/;
/**
 * Some pragmas take effect as soon as they are prepared, so the allowed ones are recognised by
 * name.
 */
const PRAGMAS_WITH_SUBJECT = /^(table_(x?info|list)|index_(x?info|list)|(integrity|quick)_check)$/i;
const PRAGMAS_WITHOUT_ARGUMENT = /^(page_(count|size)|freelist_count|compile_options|encoding)$/i;

export function refused(sql: string, reason: string): HoldfastError {
  return new HoldfastError('SQL_REFUSED', `${reason} The statement: ${sql}`, { sql });
}

/** A statement's first word, in capitals. */
export function verbOf(sql: string): string {
  return OPENING.exec(sql)![1]!.toUpperCase();
}

export function checkSingle(connection: Connection, sql: string): void {
  if (connection.tailOf(sql).replace(LEADING, '') !== '') {
    throw refused(sql, 'Give one statement at a time, or a list of them to executeBatch().');
  }
}

/**
 * Finds out what SQL text does without running it, and refuses all but reading and changing rows.
 * sql.js has no authorizer, so this reads the program that SQLite compiles the text to.
 */
export function analyse(connection: Connection, sql: string): Analysis {
  const [, , name = '', next = ''] = OPENING.exec(sql)!;
  const verb = verbOf(sql);
  const readsSetting = PRAGMAS_WITHOUT_ARGUMENT.test(name) && (next === '' || next === ';');
  const readingPragma = verb === 'PRAGMA' && (readsSetting || PRAGMAS_WITH_SUBJECT.test(name));
  const explained = /^EXPLAIN\s+(QUERY\s+PLAN\s+)?(SELECT|WITH)\b/i.test(sql.replace(LEADING, ''));
  if (readingPragma || explained) {
    checkSingle(connection, sql);
    return { reads: new Set(), writes: new Set(), opaque: true };
  }
  if (!DATA_STATEMENTS.includes(verb)) {
    // An unknown verb is probably a typo, so the text is prepared to get SQLite's own syntax error.
    if (!OTHER_STATEMENTS.test(verb)) connection.tailOf(sql);
    throw refused(
      sql,
      'SQL text may only read and change rows. Use transaction() for transactions, and the schema and migrations for tables.',
    );
  }
  checkSingle(connection, sql);
  return readProgram(connection, sql);
}

function readProgram(connection: Connection, sql: string): Analysis {
  const roots = connection.all('SELECT rootpage, tbl_name FROM sqlite_schema');
  const tableAt = new Map(roots as [number, string][]);
  const tableOf = (root: unknown, database: unknown): string =>
    (database === 0 && tableAt.get(root as number)) || 'sqlite_schema';
  const reads = new Set<string>();
  const writes = new Set<string>();
  let opaque = false;

  const program = connection.once(`EXPLAIN ${sql.replace(LEADING, '')}`);
  for (const [, opcode, p1, p2, p3, p4] of program) {
    if (opcode === 'OpenRead' || opcode === 'ReopenIdx') reads.add(tableOf(p2, p3));
    else if (opcode === 'OpenWrite') writes.add(tableOf(p2, p3));
    else if (opcode === 'Clear') writes.add(tableOf(p1, p2));
    else if (opcode === 'VUpdate' || (opcode === 'Function' && p4 === 'optimize(1)'))
      writes.add('a search index');
    else if (opcode === 'VOpen') opaque = true;
  }
  return { reads, writes, opaque };
}
