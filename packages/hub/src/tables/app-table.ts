import {
  collate,
  type ColumnModel,
  isNested,
  type Stored,
  type StoredRow,
  type TableModel,
} from '../../../engine/src/internal.js';
import { columnName, foldedName, quote, SCOPE, shortenedName } from '../postgres/names.js';
import type { Cell } from '../postgres/postgres.js';
import { type SqlType, sqlTypes, text } from './sql-types.js';

/**
 * A column in PostgreSQL. It is one of the app's columns, or the case-folded copy of a
 * case-insensitive one.
 */
export interface SqlColumn {
  readonly name: string;
  readonly type: SqlType;
  readonly source: ColumnModel;
  readonly cell: (stored: Stored) => Cell;
}

export interface Index {
  readonly columns: readonly ColumnModel[];
  readonly unique: boolean;
}

/**
 * Builds the SQL for one of the app's tables, or for a family. In every statement, $1 is the scope.
 */
export class AppTable {
  /** The quoted name, with the PostgreSQL schema. */
  readonly name: string;
  readonly columns: readonly SqlColumn[];
  /** All indexes except the primary key. */
  readonly indexes: readonly Index[];
  /**
   * For each of the model's columns, the SQL column that stores it, followed by its case-folded
   * copy if it has one.
   */
  readonly #sqlColumns: readonly (readonly SqlColumn[])[];
  readonly #selection: string;

  constructor(
    readonly model: TableModel,
    databaseSchema: string,
  ) {
    this.name = `${quote(databaseSchema)}.${quote(shortenedName(model.name))}`;
    this.#sqlColumns = model.columns.map(sqlColumnsOf);
    this.columns = this.#sqlColumns.flat();
    this.indexes = indexesOf(model);
    this.#selection = this.#sqlColumns
      .map(([it]) => it!.type.select(`it.${quote(it!.name)}`))
      .join();
  }

  partsOf(columns: readonly ColumnModel[]): SqlColumn[] {
    return columns.flatMap(({ position }) => this.#sqlColumns[position]!);
  }

  /** The expression by which a column is compared and indexed. `json` has no equality of its own. */
  compared(column: ColumnModel): string {
    const name = quote(this.#sqlColumns[column.position]!.at(-1)!.name);
    return isNested(column.type) ? `(${name}::text)` : name;
  }

  /** Converts a value for a comparison with the expression from `compared`. */
  comparedCell({ position }: ColumnModel, stored: Stored): Cell {
    return this.#sqlColumns[position]!.at(-1)!.cell(stored);
  }

  /**
   * Converts a result row of the statements below. It ignores any cells after the table's columns.
   */
  rowOf(cells: readonly Cell[]): StoredRow {
    return this.#sqlColumns.map(([it], at) =>
      cells[at] === null ? null : it!.type.fromText(cells[at]!),
    );
  }

  /**
   * The statement takes an array of values for each column. Each result row ends with the position,
   * from 1, of the tuple that it matched.
   */
  lookUp(columns: readonly ColumnModel[]): string {
    const tests = columns.map((column, at) => this.#equals(column, `wanted.c${at}`));
    // OFFSET keeps the planner from joining by a scan of the scope.
    return `SELECT ${this.#selection}, wanted.place::text
      FROM ${unnest(columns)} WITH ORDINALITY wanted(${aliases(columns)}, place), LATERAL (
        SELECT * FROM ${this.name} stored WHERE ${SCOPE} = $1 AND ${tests.join(' AND ')} OFFSET 0) it`;
  }

  /**
   * The statement takes a limit, a value for each column of `equal`, and the names of the subtypes
   * if `types` is set.
   */
  list(equal: readonly ColumnModel[], empty: readonly ColumnModel[], types: boolean): string {
    const tests = [
      `${SCOPE} = $1`,
      ...equal.map((column, at) => this.#equals(column, `$${at + 3}::text`)),
      ...empty.map((column) => `${this.compared(column)} IS NULL`),
    ];
    if (types) tests.push(`${this.compared(this.model.typeColumn!)} = ANY($${equal.length + 3})`);
    return `SELECT ${this.#selection} FROM ${this.name} it WHERE ${tests.join(' AND ')}
      ORDER BY ${this.#key('it.')} LIMIT $2::text::bigint`;
  }

  /**
   * The statement takes a limit, a number of bytes, and the key to continue after if `hasStartKey`
   * is set. Its last row is the one that reaches that number of bytes, so large rows that would not
   * fit in the page are not sent.
   */
  page(hasStartKey: boolean): string {
    const after = this.model.keyColumns.map((it, at) => `$${at + 4}::text::${comparedType(it)}`);
    const sizes = this.#sqlColumns.flatMap(([it]) => it!.type.size?.(quote(it!.name)) ?? []);
    const size = ['0::bigint', ...sizes.map((it) => `coalesce(${it}, 0)`)].join(' + ');
    return `SELECT ${this.#selection} FROM (
        SELECT *, sum(${size}) OVER (ORDER BY ${this.#key()}
          ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS holdfast_before
        FROM (SELECT * FROM ${this.name}
          WHERE ${SCOPE} = $1 ${hasStartKey ? `AND (${this.#key()}) > (${after.join()})` : ''}
          ORDER BY ${this.#key()} LIMIT $2::text::bigint) page) it
      WHERE coalesce(holdfast_before, 0) < $3::text::bigint ORDER BY ${this.#key('it.')}`;
  }

  /** The statement takes an array of values for each of `columns`. */
  insert(): string {
    const { columns } = this;
    return `INSERT INTO ${this.name} (${SCOPE}, ${columns.map(({ name }) => quote(name)).join()})
      SELECT $1::text, ${columns.map(({ type }, at) => `c${at}::${type.name}`).join()}
      FROM ${unnest(columns)} given(${aliases(columns)})`;
  }

  /** The statement takes the key, and then the values. */
  update(columns: readonly SqlColumn[]): string {
    const first = this.model.keyColumns.length + 2;
    const sets = columns.map(
      (it, at) => `${quote(it.name)} = $${first + at}::text::${it.type.name}`,
    );
    return `UPDATE ${this.name} SET ${sets.join()} WHERE ${this.#hasKey()}`;
  }

  /** The statement takes the key. */
  delete(): string {
    return `DELETE FROM ${this.name} WHERE ${this.#hasKey()}`;
  }

  #key(prefix = ''): string {
    return this.model.keyColumns.map((column) => prefix + this.compared(column)).join();
  }

  #hasKey(): string {
    const tests = this.model.keyColumns.map((it, at) => this.#equals(it, `$${at + 2}::text`));
    return `${SCOPE} = $1 AND ${tests.join(' AND ')}`;
  }

  #equals(column: ColumnModel, value: string): string {
    return `${this.compared(column)} = ${value}::${comparedType(column)}`;
  }
}

const comparedType = ({ type }: ColumnModel): string =>
  isNested(type) ? text.name : sqlTypes[type.kind].name;

const unnest = (columns: readonly unknown[]): string =>
  `unnest(${columns.map((_, at) => `$${at + 2}::text[]`).join()})`;

const aliases = (columns: readonly unknown[]): string => columns.map((_, at) => `c${at}`).join();

/**
 * No PostgreSQL collation folds case as the engine does, so the folded text is stored in a column
 * of its own.
 */
function sqlColumnsOf(source: ColumnModel): SqlColumn[] {
  const type = sqlTypes[source.type.kind];
  const cell = (stored: Stored): Cell => (stored === null ? null : type.toText(stored));
  const own = { name: columnName(source.name), type, source, cell };
  if (!source.type.caseInsensitive) return [own];
  const name = foldedName(source.name, source.collation!);
  return [own, { ...own, name, cell: (it) => cell(collate(source.collation, it)) }];
}

function indexesOf(model: TableModel): Index[] {
  const { key, unique, indexes } = model.layout;
  const leading = [key, ...unique, ...indexes].map(([first]) => first);
  const references = model.columns.filter((it) => it.reference && !leading.includes(it.name));
  return [
    ...model.uniqueKeys.map((columns) => ({ columns, unique: true })),
    ...[...indexes, ...references.map(({ name }) => [name])].map((names) => ({
      columns: names.map((name) => model.column(name)),
      unique: false,
    })),
  ];
}
