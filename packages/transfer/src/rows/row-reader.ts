import { HoldfastError } from '../../../engine/src/index.js';
import { type ColumnDescription, hasCode } from '../../../engine/src/internal.js';
import type { ImportProblem, Notation } from '../options/options.js';
import { BadValue } from '../values/bad-value.js';
import { Conventions } from '../values/conventions.js';
import { cellReader } from '../values/read-cell.js';
import type { Cell, RowSource, SourceRow } from '../values/row-source.js';
import { type Headings, placeholderHeading } from './headings.js';

/** A row whose values have the types of their columns. */
export interface TypedRow {
  readonly line: number;
  readonly values: Record<string, unknown>;
  /** The id of the record that it updates. */
  id?: unknown;
  /** The `$type` of that record. */
  storedType?: unknown;
  /** What the blank cells in subtypes' columns would mean to a record that has those columns. */
  readonly blanks?: readonly (readonly [field: string, value: unknown])[];
}

/** Receives the problems of a row that is left out of the import. */
export type Reject = (problems: readonly ImportProblem[], cause?: unknown) => void;

interface Target {
  readonly column: ColumnDescription;
  readonly read: (cell: Cell) => unknown;
}

/** Turns the rows of a file into values for a table. */
export class RowReader {
  readonly #source: RowSource;
  readonly #headings: Headings;
  readonly #conventions: Conventions;
  /** By position: `null` for a heading that is left out, `undefined` for an unknown one. */
  readonly #targets: (Target | null | undefined)[] = [];

  constructor(source: RowSource, headings: Headings, notation: Notation) {
    this.#source = source;
    this.#headings = headings;
    this.#conventions = new Conventions(notation, source.prefersPoint);
    const { headerLine } = source;
    if (headerLine === undefined) return;
    this.#bindNewHeadings();
    for (const [at, heading] of source.headings.entries()) {
      // Spreadsheets save blank columns, so a column without a heading is an error only if it has a
      // value.
      if (heading !== placeholderHeading(at)) this.#targetAt(at, headerLine);
      if (this.#targets[at]) this.#checkOnlyOne(at, source.headings, headerLine);
    }
  }

  /** The heading under which the file has a column. */
  headingOf(field: string | undefined): string | undefined {
    return this.#source.headings[this.#targets.findIndex((it) => it && it.column.name === field)];
  }

  async read(rows: readonly SourceRow[], reject: Reject): Promise<TypedRow[]> {
    const typed: TypedRow[] = [];
    for (const row of rows) {
      let result: TypedRow | ImportProblem[];
      try {
        result = this.#readRow(row);
      } catch (thrown) {
        if (!hasCode(thrown, 'AMBIGUOUS_FILE') || this.#conventions.hasSeenWholeFile) throw thrown;
        await this.#scanNotation();
        result = this.#readRow(row);
      }
      if (Array.isArray(result)) reject(result);
      else typed.push(result);
    }
    return typed;
  }

  #readRow({ line, cells, parseError }: SourceRow): TypedRow | ImportProblem[] {
    if (parseError) return [{ line, code: 'INVALID_FILE', message: parseError }];
    this.#bindNewHeadings();
    const values: TypedRow['values'] = {};
    let blanks: [string, unknown][] | undefined;
    let problems: ImportProblem[] | undefined;
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at];
      if (cell === undefined || (cell === null && !this.#targets[at])) continue;
      const target = this.#targetAt(at, line);
      if (!target) continue;
      const field = target.column.name;
      if (Object.hasOwn(values, field)) this.#checkOnlyOne(at, cells, line);
      const value = target.read(cell);
      if (
        this.#headings.table.subtypeColumns.has(field) &&
        (value === null || value === undefined || isBlank(cell))
      ) {
        blanks ??= [];
        blanks.push([field, value]);
        continue;
      }
      if (!(value instanceof BadValue)) {
        values[field] = value;
        continue;
      }
      const heading = this.#source.headings[at]!;
      const where = { line, heading, field, value: typeof cell === 'string' ? cell : cell?.value };
      if (value.option) throw ambiguityError(where, value);
      problems ??= [];
      problems.push({ ...where, code: 'INVALID_FILE', message: value.message });
    }
    return problems ?? { line, values, blanks };
  }

  /** Reads the whole file for values that show how it writes numbers and dates. */
  async #scanNotation(): Promise<void> {
    for await (const { rows } of this.#source.batches()) {
      this.#bindNewHeadings();
      for (const { cells } of rows) {
        for (const [at, target] of this.#targets.entries()) {
          const cell = cells[at];
          const text = typeof cell === 'string' ? cell : cell?.value;
          if (target && typeof text === 'string') this.#conventions.observe(target.column, text);
        }
      }
    }
    this.#conventions.hasSeenWholeFile = true;
  }

  #bindNewHeadings(): void {
    const { headings } = this.#source;
    while (this.#targets.length < headings.length) {
      const column = this.#headings.find(headings[this.#targets.length]!);
      this.#targets.push(
        column && { column, read: cellReader(this.#headings.table, column, this.#conventions) },
      );
    }
  }

  #targetAt(at: number, line: number): Target | null {
    const target = this.#targets[at];
    if (target === undefined)
      throw this.#headings.unknownHeadingError(this.#source.headings[at]!, line);
    return target;
  }

  #checkOnlyOne(at: number, cells: readonly Cell[], line: number): void {
    const { column } = this.#targets[at]!;
    const first = this.#targets.findIndex(
      (it, position) => it?.column === column && cells[position] !== undefined,
    );
    const { headings } = this.#source;
    if (first < at)
      throw this.#headings.duplicateColumnError(headings[first]!, headings[at]!, column.name, line);
  }
}

const isBlank = (cell: Cell): boolean =>
  cell === null || (typeof cell === 'object' && cell.value === null);

/** Describes the position of a problem, for the start of an error message. */
export function placeOf({ line, heading }: Pick<ImportProblem, 'line' | 'heading'>): string {
  return heading === undefined ? `Line ${line}` : `Line ${line}, ${JSON.stringify(heading)}`;
}

function ambiguityError(
  where: Omit<ImportProblem, 'code' | 'message'>,
  { message, option }: BadValue,
): HoldfastError {
  const advice = `Say which with the option "${option}".`;
  return new HoldfastError('AMBIGUOUS_FILE', `${placeOf(where)}: ${message} ${advice}`, {
    ...where,
    option,
  });
}
