import { HoldfastError } from '../../../engine/src/index.js';
import { choices, type ColumnDescription, show } from '../../../engine/src/internal.js';
import type { ImportOptions } from '../options/options.js';
import { type FlatTable, namedColumn, transferableColumns } from './flat-table.js';

/** Removes case, accents, spacing and punctuation such as the `*` or `:` of a form's label. */
const comparable = (name: string): string =>
  name
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\p{M}\p{Cf}\s_.:*-]/gu, '');

/** Finds the column for each heading of a file: by the user's mapping, or else by name. */
export class Headings {
  readonly #columns: readonly ColumnDescription[];
  readonly #mapped = new Map<string, ColumnDescription | null>();

  constructor(
    readonly table: FlatTable,
    mapping: ImportOptions['mapping'] = {},
  ) {
    this.#columns = transferableColumns(table);
    for (const [heading, name] of Object.entries(mapping)) {
      this.#mapped.set(heading, name === null ? null : namedColumn(table, name));
    }
  }

  /**
   * Returns `null` for a heading that is left out on purpose, and `undefined` for one that matches
   * no single column.
   */
  find(heading: string): ColumnDescription | null | undefined {
    if (this.#mapped.has(heading)) return this.#mapped.get(heading);
    const exact = this.#columns.find(({ name }) => name === heading);
    if (exact) return exact;
    const wanted = comparable(heading);
    const similar = [...this.#mapped, ...this.#columns.map((it) => [it.name, it] as const)].filter(
      ([name]) => comparable(name) === wanted,
    );
    const matches = new Set(similar.map(([, column]) => column));
    if (matches.size > 0) return matches.size === 1 ? similar[0]![1] : undefined;
    return this.table.computed.some((name) => comparable(name) === wanted) ? null : undefined;
  }

  /** The columns that a new record needs and that none of the headings gives. */
  missing(headings: readonly string[]): string[] {
    const given = new Set(headings.map((heading) => this.find(heading)));
    const { columns, subtypeColumns } = this.table;
    return columns
      .filter((it) => !it.optional && !subtypeColumns.has(it.name) && !given.has(it))
      .map((it) => it.name);
  }

  unknownHeadingError(heading: string, line: number): HoldfastError {
    return new HoldfastError(
      'INVALID_FILE',
      `Line ${line}: ${show(heading)} matches no column of ${this.table.name}. In the option "mapping", ` +
        `give it a column, or null to leave it out. ${choices(this.#columns.map(({ name }) => name))}`,
      { table: this.table.name, line, heading, option: 'mapping' },
    );
  }

  duplicateColumnError(first: string, second: string, field: string, line: number): HoldfastError {
    return new HoldfastError(
      'AMBIGUOUS_FILE',
      `Line ${line}: ${show(first)} and ${show(second)} both stand for ${this.table.name}.${field}. ` +
        'In the option "mapping", give one of them another column, or null to leave it out.',
      { table: this.table.name, line, heading: second, field, option: 'mapping' },
    );
  }
}

/** The heading of a column that has none in the file, given its position from 0. */
export const placeholderHeading = (at: number): string => `(column ${at + 1})`;
