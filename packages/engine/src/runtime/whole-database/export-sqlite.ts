import type { CommittedData } from '../../commits/committed-data.js';
import { readFile } from '../../commits/stored-reads.js';
import { limitExceeded, limits } from '../../errors/limits.js';
import type { TableLayout } from '../../schema/layout.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import { collationOf, type ValueKind } from '../../schema/value-type.js';
import { Connection } from '../../sqlite/connection.js';
import { nameList, quote } from '../../sqlite/ddl.js';
import { corrupt } from '../../store/envelope.js';
import { storeKeys } from '../../store/store-keys.js';
import { fileKeysIn } from '../opening/file-keys.js';
import { readConsistently } from './consistent-read.js';

/** Names that tell other tools what a column holds, and that leave its stored values as they are. */
const declared: Partial<Record<ValueKind, string>> = {
  integer: 'INTEGER',
  bigint: 'BIGINT',
  real: 'REAL',
  boolean: 'BOOLEAN',
  date: 'DATE',
  datetime: 'DATETIME',
  bytes: 'BLOB',
};
const actions = { restrict: 'RESTRICT', cascade: 'CASCADE', setNull: 'SET NULL' };

/** The committed data as a plain SQLite file, which needs none of the engine's functions. */
export function exportSqlite(
  data: CommittedData,
  withFiles: boolean,
  check: () => void,
): Promise<Blob> {
  return readConsistently(data, async () => {
    const { shared, model } = data;
    const target = new Connection(data.heap);
    try {
      shared.showCommitted();
      target.run('BEGIN');
      for (const table of model.storedTables) {
        const { layout } = table;
        for (const statement of plainTable(model, layout)) target.once(statement);
        const insert = `INSERT INTO ${quote(layout.name)} VALUES (${layout.columns.map(() => '?').join(', ')})`;
        shared.connection.each(shared.tables.of(table).select, [], (row) =>
          target.run(insert, row),
        );
      }
      const files = withFiles ? fileKeysIn(shared.connection, model) : new Set<string>();
      await data.journal.durable();

      if (files.size > 0)
        target.once('CREATE TABLE holdfast_file (id TEXT PRIMARY KEY, content BLOB NOT NULL)');
      for (const key of files) {
        check();
        const id = key.slice(storeKeys.files.length);
        const content = await readFile(data, id);
        if (!content) throw corrupt(key, 'is missing');
        if (target.size + content.length > limits.database.most) {
          throw limitExceeded(
            'database',
            'With its files, which { files: false } leaves out, the export',
          );
        }
        target.run('INSERT INTO holdfast_file VALUES (?, ?)', [id, content]);
      }
      target.once(`PRAGMA user_version = ${model.layout.version}`);
      target.run('COMMIT');
      return new Blob([...target.snapshot()] as BlobPart[], { type: 'application/vnd.sqlite3' });
    } finally {
      target.close();
    }
  });
}

function plainTable(
  model: SchemaModel,
  { name, columns, key, unique, indexes }: TableLayout,
): string[] {
  const definitions = columns.map(({ name: column, type, nullable, reference }) => {
    const target = reference && model.table(reference.table).storage.layout;
    return [
      quote(column),
      declared[type.kind] ?? 'TEXT',
      nullable ? [] : 'NOT NULL',
      // NOCASE takes I for i, so it would find duplicates among Turkish words that differ.
      type.caseInsensitive && collationOf(type) !== 'fold_tr' ? 'COLLATE NOCASE' : [],
      target
        ? `REFERENCES ${quote(target.name)} (${nameList(target.key)}) ON DELETE ${actions[reference.onDelete]}`
        : [],
    ]
      .flat()
      .join(' ');
  });
  const constraints = [
    `PRIMARY KEY (${nameList(key)})`,
    ...unique.map((names) => `UNIQUE (${nameList(names)})`),
  ];
  return [
    `CREATE TABLE ${quote(name)} (\n  ${[...definitions, ...constraints].join(',\n  ')}\n)`,
    ...indexes.map(
      (names, at) =>
        `CREATE INDEX ${quote(`holdfast_${name}_${at + 1}`)} ON ${quote(name)} (${nameList(names)})`,
    ),
  ];
}
