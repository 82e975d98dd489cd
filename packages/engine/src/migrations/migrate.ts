import type { Migrations } from '../api/migration.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { messageOf } from '../errors/wording.js';
import { fromSqlValue } from '../records/sql-text/column-values.js';
import { dangling, explainDuplicate } from '../rules/constraint-errors.js';
import { hasDefault } from '../rules/defaults.js';
import { ofType } from '../rules/type-test.js';
import { describeType, layoutDifferences, tableDifferences } from '../schema/layout-differences.js';
import { isMark, type Key, type Layout, TYPE } from '../schema/layout.js';
import type { SchemaModel } from '../schema/schema-model.js';
import type { TableModel } from '../schema/table-model.js';
import type { Stored, ValueType } from '../schema/value-type.js';
import { quote } from '../sqlite/ddl.js';
import type { SqlTables } from '../sqlite/sql-tables.js';
import { isDuplicate } from '../sqlite/sqlite-error.js';
import { ASIDE, StagingTables } from './staging-tables.js';
import { Steps } from './steps.js';
import { Subtypes } from './subtypes.js';

export function outdated(stored: Layout, own: Layout): HoldfastError {
  return new HoldfastError(
    'VERSION_CHANGED',
    `The database has schema version ${stored.version}, and this app has only ${own.version}. Reload to get the current app. To go back in development, use deleteDatabase().`,
  );
}

/** Refuses a stored layout that this app cannot open, even with a migration. */
export function checkOpenable(stored: Layout, current: Layout): void {
  if (stored.version > current.version) throw outdated(stored, current);
  const differences = stored.version === current.version ? layoutDifferences(stored, current) : [];
  if (differences.length === 0) return;
  throw new HoldfastError(
    'SCHEMA_MISMATCH',
    `The schema has changed but its version is still ${current.version}: ${differences.join('; ')}. Raise the version.`,
    { differences },
  );
}

/** The versions after `from`, up to `to`, that have a step, in order. */
export function stepVersions(migrations: Migrations, from: number, to: number): number[] {
  return Object.keys(migrations)
    .map(Number)
    .filter((version) => version > from && version <= to)
    .sort((a, b) => a - b);
}

/**
 * Brings the tables in memory from a stored layout to that of `model`, within the caller's
 * transaction. The store is not touched. Returns whether a stored table was copied.
 */
export async function migrate(
  tables: SqlTables,
  stored: Layout,
  model: SchemaModel,
  migrations: Migrations,
): Promise<boolean> {
  const { connection } = tables;
  const current = model.layout;
  const versions = stepVersions(migrations, stored.version, current.version);
  const hasSteps = versions.length > 0;
  const staging = new StagingTables(connection, model);
  const failed = (doing: string, cause: unknown): HoldfastError =>
    new HoldfastError(
      'MIGRATION_FAILED',
      `The migration from version ${stored.version} to ${current.version} failed ${doing}, and nothing was changed: ${messageOf(cause)}${notFoundNote(staging)}`,
      { cause },
    );

  const subtypes = new Subtypes(staging, stored);
  for (const table of stored.tables) {
    const next = current.tables.find(({ name }) => name === table.name);
    if (hasSteps || !next || tableDifferences(table, next).length > 0) staging.stage(table);
  }
  staging.addNewTables();

  for (const version of versions) {
    try {
      await Steps.run(migrations[version]!, staging, subtypes, stored.version);
    } catch (cause) {
      throw failed(`in the step for version ${version}`, cause);
    }
  }
  staging.addNewTables();
  checkAccountedFor(staging, subtypes, stored, hasSteps);

  try {
    dropLeftovers(staging);
    for (const table of model.tables.values()) {
      if (table.temp || !staging.tables.has(table.name)) continue;
      staging.adopt(table.name);
      replaceByRealTable(tables, table, staging);
    }
    for (const table of model.tables.values()) if (!table.temp) checkReferences(tables, table);
  } catch (cause) {
    throw failed('on the data', cause);
  }
  return [...staging.tables.values()].some(({ source }) => source);
}

const notFoundNote = ({ notFound }: StagingTables): string =>
  notFound.length > 0 ? ` A rename or drop found no ${notFound.join(', ')}.` : '';

/**
 * Refuses a change of schema that no step accounts for. It looks only at the schemas and the steps,
 * never at the rows, so that it fails on every device or on none.
 */
function checkAccountedFor(
  staging: StagingTables,
  subtypes: Subtypes,
  stored: Layout,
  hadSteps: boolean,
): void {
  const removed = (name: string): string =>
    `table ${name} was removed, with no dropTable or renameTable`;
  const differences = subtypes.removed.map(removed);
  for (const [name, { source, origins }] of staging.tables) {
    const columns = staging.columnsOf(name);
    const table = staging.model.tables.get(name);
    if (!source || columns.length === 0) continue;
    if (!table || table.temp) {
      differences.push(removed(name));
      continue;
    }
    for (const [field, { column: old, converted }] of origins) {
      if (field === TYPE || isMark(old)) continue;
      const column = table.findColumn(field);
      if (!column && columns.includes(field)) {
        differences.push(`column ${name}.${field} was removed, with no dropColumn or renameColumn`);
      } else if (column && !converted && !isSameKind(old.type, column.type)) {
        const change = `from ${describeType(old.type)} to ${describeType(column.type)}`;
        differences.push(`column ${name}.${field} changed ${change}, with no convert`);
      }
    }
    for (const column of hadSteps ? [] : table.columns) {
      const { subtype } = column;
      const needed = subtype
        ? subtype.mandatory && subtypes.isStored(subtype.name)
        : !column.nullable;
      if (origins.has(column.name) || !needed || hasDefault(column)) continue;
      differences.push(
        `column ${subtype?.name ?? name}.${column.name} was added as mandatory, with no default and no step to fill it`,
      );
    }
  }
  if (differences.length === 0) return;
  const { version } = staging.model.layout;
  throw new HoldfastError(
    'SCHEMA_MISMATCH',
    `The database cannot go from version ${stored.version} to ${version}: ${differences.join('; ')}. Nothing was changed.${notFoundNote(staging)} Put the step in migrations[${version}]: steps up to version ${stored.version} do not run.`,
    { differences },
  );
}

export function isSameKind(a: ValueType | undefined, b: ValueType | undefined): boolean {
  return a?.kind === b?.kind && (!a?.element || isSameKind(a.element, b?.element));
}

/** Drops the tables, views and triggers that steps created for their own use. */
function dropLeftovers({ connection, model }: StagingTables): void {
  const all =
    "SELECT type, name FROM sqlite_schema WHERE type <> 'index' UNION ALL SELECT type, name FROM sqlite_temp_schema WHERE type <> 'index'";
  for (const [type, name] of connection.once(all) as [string, string][]) {
    const isOurs =
      /^(holdfast|sqlite)_/.test(name) || model.layout.tables.some((it) => it.name === name);
    if (type !== 'table' || !isOurs) connection.once(`DROP ${type} IF EXISTS ${quote(name)}`);
  }
}

/** Replaces a staging table by the real table, checking each value on the way. */
function replaceByRealTable(tables: SqlTables, table: TableModel, staging: StagingTables): void {
  const { connection } = tables;
  const { origins } = staging.tables.get(table.name)!;
  const name = quote(table.name);
  const names = table.columns.map((column) => column.name);
  connection.once(`ALTER TABLE ${name} RENAME TO ${ASIDE}`);
  tables.create(table.layout);
  for (const [, values] of staging.rowsOf(table.name, names, '1', ASIDE)) {
    const type = table.typeNamed(table.typeColumn && values[table.typeColumn.position]);
    if (type !== table) checkOwnColumns(type, values);
    const row = type.rowOf((column) => {
      let stored = values[column.position] as Stored;
      // A staging table gives no defaults to a subtype's columns, as they are for some of its rows only.
      if (stored === null && table.columns[column.position]!.subtype && !origins.has(column.name)) {
        stored = defaultOf(tables, type, column.name);
      }
      const value = fromSqlValue(type, column, stored);
      // SQL arithmetic gives numbers, but these types are stored as text.
      const isText = column.type.kind === 'decimal' || column.type.kind === 'text';
      return type.encode(column, isText && typeof value === 'number' ? String(value) : value);
    });
    try {
      tables.apply({ table, key: table.keyOf(row), before: undefined, after: row });
    } catch (thrown) {
      if (!isDuplicate(thrown)) throw thrown;
      const { select } = tables.of(table);
      throw explainDuplicate(table, undefined, row, (sql, key) =>
        connection.once(select + sql, key),
      );
    }
  }
  connection.once(`DROP TABLE ${ASIDE}`);
}

const defaultOf = ({ connection }: SqlTables, type: TableModel, column: string): Stored =>
  connection.value('SELECT holdfast_default(?, ?)', [type.name, column]) as Stored;

/** A value in a column that the record's type does not have would be lost. */
export function checkOwnColumns(type: TableModel, values: readonly Stored[]): void {
  for (const column of type.storage.columns) {
    const value = values[column.position];
    if (value === null || isMark(column) || type.findColumn(column.name)) continue;
    throw type.invalid(
      column.name,
      value,
      `has a value, but is a column of ${column.subtype!.name}.`,
    );
  }
}

function checkReferences({ connection }: SqlTables, table: TableModel): void {
  for (const reference of table.references) {
    const column = quote(reference.column.name);
    const { name, key } = reference.parent.layout;
    const orphan = connection.value(
      `SELECT ${column} FROM ${quote(table.name)} WHERE ${column} NOT NULL AND ${column} NOT IN (SELECT ${quote(key[0]!)} FROM ${quote(name)} WHERE ${ofType(reference.target, '1')}) LIMIT 1`,
    );
    if (orphan !== undefined) throw dangling(reference, orphan as Key, false);
  }
}
