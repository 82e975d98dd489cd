import { type Connection, literal, quote } from '../../../engine/src/internal.js';
import type { Omissions } from './omission.js';
import { lacksExtension } from './source-file.js';
import { readDefinition } from './table-definition.js';
import { usableNames } from './usable-names.js';

export interface SourceColumn {
  readonly name: string;
  /** The name that it can have in a schema. */
  readonly usableName: string;
  readonly declaredType: string;
  readonly notNull: boolean;
  /** The SQL text of its default. */
  readonly default: string | undefined;
  readonly collation: string;
  readonly generated: boolean;
}

export interface SourceIndex {
  readonly name: string;
  readonly columns: readonly SourceColumn[];
  readonly unique: boolean;
}

/** A foreign key of one column. */
export interface SourceReference {
  readonly column: SourceColumn;
  readonly parent: string;
  /** Absent for the parent's primary key. */
  readonly parentColumn: string | undefined;
  readonly onDelete: string;
  readonly onUpdate: string;
}

/** A table as the file declares it. */
export interface SourceTable {
  readonly name: string;
  readonly usableName: string;
  readonly columns: readonly SourceColumn[];
  readonly key: readonly SourceColumn[];
  readonly indexes: readonly SourceIndex[];
  readonly references: readonly SourceReference[];
  /**
   * A name by which its rowid can be read. It is absent if the table has no rowid, or if columns
   * use all three of its names.
   */
  readonly rowid: string | undefined;
}

/** The tables in which full-text and R-tree modules keep their inner state. */
const SHADOW = /^(.+)_(content|segments|segdir|docsize|stat|data|idx|config|node|rowid|parent)$/s;

/** SQLite ignores the case of ASCII letters in names, and of no others. */
export function isSameName(a: string, b: string): boolean {
  const fold = (name: string): string => name.replace(/[A-Z]/g, (it) => it.toLowerCase());
  return a.length === b.length && fold(a) === fold(b);
}

/**
 * Reads the file's tables. Anything that a Holdfast schema cannot express is added to `omissions`.
 */
export function readCatalogue(connection: Connection, omissions: Omissions): SourceTable[] {
  const entries = connection.once(
    'SELECT CAST(type AS TEXT), CAST(name AS TEXT), CAST(tbl_name AS TEXT), CAST(sql AS TEXT), rootpage ' +
      "FROM sqlite_master WHERE name NOT LIKE 'sqlite!_%' ESCAPE '!' ORDER BY rowid",
  ) as [string, string, string, string, number | null][];
  const virtual = entries.filter(([type, , , , page]) => type === 'table' && !page);
  const isShadow = (name: string): boolean =>
    virtual.some(([, owner]) => owner === SHADOW.exec(name)?.[1]);

  const stored: { name: string; sql: string }[] = [];
  for (const [type, name, table, sql, page] of entries) {
    if (type === 'view') {
      const message = `The view ${name} is left out. Run its SELECT with query() or live().`;
      omissions.list.push({ kind: 'view', name, message });
    } else if (type === 'trigger') {
      const message = `The trigger ${name} on ${table} is left out. Write it among the app's triggers.`;
      omissions.list.push({ kind: 'trigger', table, name, message });
    } else if (type === 'table' && !page) {
      const text =
        'is a virtual table, and is left out with its rows. For full text, use "search".';
      omissions.add('virtualTable', name, undefined, text);
    } else if (type === 'table' && !isShadow(name)) {
      stored.push({ name, sql });
    }
  }

  const usable = usableNames(
    stored.map(({ name }) => name),
    'table',
  );
  return stored.flatMap(({ name, sql }, at) => {
    try {
      return [readTable(connection, name, usable[at]!, sql, omissions)];
    } catch (thrown) {
      if (!lacksExtension(thrown)) throw thrown;
      const text = `is left out, as it cannot be read without an extension: ${thrown.message}.`;
      omissions.add('table', name, undefined, text);
      return [];
    }
  });
}

function readTable(
  connection: Connection,
  name: string,
  usableName: string,
  sql: string,
  omissions: Omissions,
): SourceTable {
  const { checks, collations, hasConflictClause } = readDefinition(sql);
  const rows = pragma<[number, string, string, number, string | null, number, number]>(
    connection,
    'table_xinfo',
    name,
  );
  const usable = usableNames(
    rows.map(([, column]) => column),
    'column',
  );
  const columns = rows.map(([, column, type, notNull, given, , hidden], at): SourceColumn => ({
    name: column,
    usableName: usable[at]!,
    declaredType: type,
    notNull: notNull !== 0,
    default: given ?? undefined,
    collation: collations.get(at) ?? 'BINARY',
    generated: hidden !== 0,
  }));
  const placeInKey = (column: SourceColumn): number => rows[columns.indexOf(column)]![5];
  // A WITHOUT ROWID table is stored as an index, and cannot be read if it uses an unknown
  // collation. The SELECT throws in that case.
  const isIndex = pragma(connection, 'index_info', name).length > 0;
  if (isIndex) connection.once(`SELECT 1 FROM main.${quote(name)} LIMIT 1`);

  for (const check of checks) {
    omissions.add('check', name, undefined, `loses ${check}. Write it with .check().`);
  }
  if (hasConflictClause) {
    const text = 'loses its ON CONFLICT clauses. A write that breaks a rule always fails.';
    omissions.add('conflictClause', name, undefined, text);
  }
  return {
    name,
    usableName,
    columns,
    key: columns.filter(placeInKey).sort((a, b) => placeInKey(a) - placeInKey(b)),
    indexes: readIndexes(connection, name, columns, omissions),
    references: readReferences(connection, name, columns, omissions),
    rowid: ['rowid', '_rowid_', 'oid'].find(
      (alias) => !isIndex && !columns.some((column) => isSameName(column.name, alias)),
    ),
  };
}

function readIndexes(
  connection: Connection,
  table: string,
  columns: readonly SourceColumn[],
  omissions: Omissions,
): SourceIndex[] {
  const list = pragma<[number, string, number, string, number]>(connection, 'index_list', table);
  return list.reverse().flatMap(([, name, unique, origin, partial]) => {
    const omit = (kind: 'index' | 'collation', text: string): void => {
      const message = `The ${unique ? 'unique ' : ''}index ${name} on ${table} ${text}`;
      omissions.list.push({ kind, table, name, message });
    };
    const parts = pragma<[number, number, string, number, string, number]>(
      connection,
      'index_xinfo',
      name,
    )
      .filter(([, , , , , isIndexed]) => isIndexed)
      .map(([, at, , , collation]) => ({ column: columns[at], collation }));
    if (partial || parts.some(({ column }) => !column || column.generated)) {
      omit('index', `is left out, as it ${partial ? 'is partial' : 'holds an expression'}.`);
      return [];
    }
    const odd = parts.find(({ column, collation }) => !isSameName(collation, column!.collation));
    if (odd)
      omit('collation', `loses its collation ${odd.collation}, and compares as its columns do.`);
    if (origin === 'pk') return [];
    return [{ name, unique: unique !== 0, columns: [...new Set(parts.map((it) => it.column!))] }];
  });
}

function readReferences(
  connection: Connection,
  table: string,
  columns: readonly SourceColumn[],
  omissions: Omissions,
): SourceReference[] {
  const rows = pragma<[number, number, string, string, string | null, string, string]>(
    connection,
    'foreign_key_list',
    table,
  );
  const references: SourceReference[] = [];
  for (const [id, part, parent, from, to, onUpdate, onDelete] of rows.toReversed()) {
    if (part > 0) continue;
    const names = rows.filter(([other]) => other === id).map(([, , , name]) => name);
    const column = columns.find(({ name }) => isSameName(name, from));
    if (column && names.length === 1) {
      references.push({ column, parent, parentColumn: to ?? undefined, onUpdate, onDelete });
    } else {
      const text = `loses its composite foreign key (${names.join(', ')}) to ${parent}. The values stay.`;
      omissions.add('reference', table, undefined, text);
    }
  }
  return references;
}

/**
 * Runs a PRAGMA statement, because a table in the file could shadow the `pragma_…` function of the
 * same name.
 */
function pragma<Row>(connection: Connection, name: string, subject: string): Row[] {
  return connection.once(`PRAGMA main.${name}(${literal(subject)})`) as Row[];
}
