import type { CsvImportOptions, Delimiter } from '../options/options.js';
import { type Headings, placeholderHeading } from '../rows/headings.js';
import type { FileSource, TextFile } from '../text/decode-text.js';
import { checkLimit, openWithinLimit } from '../values/import-limits.js';
import { invalidAt, type RowBatch, type RowSource, type SourceRow } from '../values/row-source.js';
import { findHeader, type Header, SEP_LINE } from './find-header.js';
import { FormulaGuard } from './formula-guard.js';
import { type CsvRecord, RecordSplitter } from './record-splitter.js';

/** A spreadsheet keeps the leading zeros of a code that is written as a formula, such as ="007". */
const TEXT_FORMULA = /^="([^"]*)"$/;

/** The rows of a CSV file. */
export class CsvSource implements RowSource {
  readonly delimiter: Delimiter;
  readonly headerLine: number;
  readonly headings: readonly string[];
  readonly prefersPoint: boolean;
  readonly #guard: FormulaGuard;
  /** How many cells a row must have. Spreadsheets leave off the blank ones at its end. */
  readonly #fewestCells: number;
  /**
   * Whether all sampled rows have more cells than the header. If only some do, a stray delimiter
   * has shifted their cells.
   */
  readonly #isPadded: boolean;

  static async open(
    file: FileSource,
    headings: Headings,
    options: CsvImportOptions,
  ): Promise<CsvSource> {
    const text = await openWithinLimit(file, options);
    const header = await findHeader(text, headings, options);
    return new CsvSource(text, header, headings, options.headerLine !== 0);
  }

  private constructor(
    readonly text: TextFile,
    readonly header: Header,
    known: Headings,
    hasHeadings: boolean,
  ) {
    const { cells, line } = header.record;
    checkLimit('headings', cells.length, line);
    this.delimiter = header.delimiter;
    this.headerLine = hasHeadings ? line : 0;
    this.headings = uniqueHeadings(hasHeadings ? cells : cells.map(() => ''));
    this.prefersPoint = this.delimiter === ',';
    this.#guard = new FormulaGuard(this.delimiter);
    this.#isPadded = header.below.every((it) => it.cells.length > cells.length);
    this.#fewestCells = 1 + this.headings.findLastIndex((it) => known.find(it)?.optional === false);
  }

  async *batches(): AsyncGenerator<RowBatch> {
    const splitter = new RecordSplitter(this.delimiter);
    let isFirst = true;
    for await (const { text, bytesRead } of this.text.chunks()) {
      const piece = isFirst ? text.replace(SEP_LINE, '') : text;
      isFirst = false;
      const isLast = bytesRead === this.text.size;
      const records = splitter.push(piece, isLast).filter(({ line }) => line > this.headerLine);
      const unended = isLast && !/[\r\n]/.test(piece.slice(-1)) ? records.at(-1) : undefined;
      const rows = records.map((record) => this.#rowOf(record, record === unended));
      yield { rows, bytesRead };
    }
  }

  #rowOf({ line, cells, misquoted }: CsvRecord, mayBeCutOff: boolean): SourceRow {
    if (misquoted) {
      throw invalidAt(
        line,
        'A quoted cell is not closed where it ends. Within quotes, write a quote twice.',
      );
    }
    const width = this.headings.length;
    const row = { line, cells: this.headings.map((_, at) => this.#valueOf(cells[at])) };
    const isLong = cells.length > width && (!this.#isPadded || cells.slice(width).some(Boolean));
    if (!isLong && cells.length >= (mayBeCutOff ? width : this.#fewestCells)) return row;
    const advice = isLong ? ' Put quotes around a cell that has the delimiter in it.' : '';
    return {
      ...row,
      parseError: `The row has ${cells.length} cells instead of ${width}.${advice}`,
    };
  }

  #valueOf(cell: string | undefined): string | null {
    if (!cell) return null;
    const formulaText = cell[0] === '=' ? TEXT_FORMULA.exec(cell)?.[1] : undefined;
    return formulaText ?? this.#guard.remove(cell);
  }
}

/** Gives blank and repeated headings names of their own, by which a mapping can tell them apart. */
function uniqueHeadings(cells: readonly string[]): string[] {
  const taken = new Set<string>();
  for (const [at, cell] of cells.entries()) {
    let heading = cell.trim() || placeholderHeading(at);
    while (taken.has(heading)) heading += ` ${placeholderHeading(at)}`;
    taken.add(heading);
  }
  return [...taken];
}
