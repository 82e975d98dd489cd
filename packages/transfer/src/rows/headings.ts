import { HoldfastError } from '../../../engine/src/index.js';
import { choices, type ColumnDescription, show } from '../../../engine/src/internal.js';
import type { ImportOptions } from '../options/options.js';
import { carriedColumns, type FlatTable, namedColumn } from './flat-table.js';

/** A name without its case, accents, spacing and the marks that forms add. */
const plain = (name: string): string =>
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
    this.#columns = carriedColumns(table);
    for (const [heading, name] of Object.entries(mapping)) {
      this.#mapped.set(heading, name === null ? null : namedColumn(table, name));
    }
  }

  /** `null` for a heading that is left out on purpose, `undefined` for one that means nothing. */
  find(heading: string): ColumnDescription | null | undefined {
    if (this.#mapped.has(heading)) return this.#mapped.get(heading);
    const exact = this.#columns.find(({ name }) => name === heading);
    if (exact) return exact;
    const wanted = plain(heading);
    const alike = [...this.#mapped, ...this.#columns.map((it) => [it.name, it] as const)].filter(
      ([name]) => plain(name) === wanted,
    );
    const matches = new Set(alike.map(([, column]) => column));
    if (matches.size > 0) return matches.size === 1 ? alike[0]![1] : undefined;
    return this.table.computed.some((name) => plain(name) === wanted) ? null : undefined;
  }

  /** The columns that a new record needs and that none of the headings gives. */
  missing(headings: readonly string[]): string[] {
    const given = new Set(headings.map((heading) => this.find(heading)));
    const { columns, owners } = this.table;
    return columns
      .filter((it) => !it.optional && !owners.has(it.name) && !given.has(it))
      .map((it) => it.name);
  }

  unknown(heading: string, line: number): HoldfastError {
    return new HoldfastError(
      'INVALID_FILE',
      `Line ${line}: ${show(heading)} matches no column of ${this.table.name}. In the option "mapping", ` +
        `give it a column, or null to leave it out. ${choices(this.#columns.map(({ name }) => name))}`,
      { table: this.table.name, line, heading, option: 'mapping' },
    );
  }

  twice(first: string, second: string, field: string, line: number): HoldfastError {
    return new HoldfastError(
      'AMBIGUOUS_FILE',
      `Line ${line}: ${show(first)} and ${show(second)} both stand for ${this.table.name}.${field}. ` +
        'In the option "mapping", give one of them another column, or null to leave it out.',
      { table: this.table.name, line, heading: second, field, option: 'mapping' },
    );
  }
}

/** The heading of a column that has none in the file, given its position from 0. */
export const unnamed = (at: number): string => `(column ${at + 1})`;
