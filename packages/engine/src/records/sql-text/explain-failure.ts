import { duplicate } from '../../rules/constraint-errors.js';
import type { SchemaModel } from '../../schema/schema-model.js';
import type { CapturedRow } from '../../sqlite/change-capture.js';
import { indexName, literal } from '../../sqlite/ddl.js';
import { isDuplicate, Result, SqliteError } from '../../sqlite/sqlite-error.js';
import { sqlError } from './sql-values.js';

/**
 * Turns a constraint failure of SQLite into the error that any other call gives for that mistake.
 */
export function explainFailure(
  model: SchemaModel,
  error: unknown,
  sql: string,
  last: CapturedRow | undefined,
): unknown {
  if (!(error instanceof SqliteError)) return error;
  const mistyped = error.result === Result.NotNull || error.result === Result.DataType;
  for (const table of model.tables.values()) {
    const named = (columns: readonly { name: string }[]): boolean =>
      error.message.endsWith(` ${columns.map(({ name }) => `${table.name}.${name}`).join(', ')}`);
    const row = last?.table === table.name ? last.after : undefined;

    const column = mistyped ? table.columns.find((each) => named([each])) : undefined;
    if (column) {
      if (error.result === Result.NotNull)
        return table.invalid(column.name, null, 'is mandatory. Give it a value.');
      return table.invalid(
        column.name,
        row?.[column.position],
        `must be ${column.codec.expected}.`,
      );
    }
    if (isDuplicate(error) && row) {
      // A key on a collated column is an index on an expression, which SQLite calls by its name.
      const byName = (columns: readonly { name: string }[]): boolean =>
        error.message.endsWith(
          literal(
            indexName(
              table.name,
              columns.map(({ name }) => name),
              true,
            ),
          ),
        );
      const key = table.uniqueKeys.find((it) => named(it) || byName(it)) ?? table.keyColumns;
      return duplicate(table, key, row);
    }
  }
  return sqlError(error, sql);
}
