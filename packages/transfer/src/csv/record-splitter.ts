import Papa from 'papaparse';
import type { Delimiter } from '../options/options.js';
import { countLineEnds } from '../text/decoder.js';
import { checkLimit, importLimits } from '../values/import-limits.js';

export interface CsvRecord {
  readonly line: number;
  /** Spaces around a cell are trimmed, unless they are within quotes. */
  readonly cells: string[];
  /** Whether its quotes are unbalanced, in which case the end of the record is unknown. */
  readonly misquoted: boolean;
}

type Step = Papa.ParseStepResult<string[]>;

/** Cuts CSV text into records, as it arrives in pieces. Blank records are dropped. */
export class RecordSplitter {
  readonly #delimiter: Delimiter;
  #pending = '';
  /**
   * The length of the incomplete record after the last parse. It is parsed again only when its
   * length has doubled, so that a long record does not take quadratic time.
   */
  #incompleteLength = 0;
  #line = 1;
  #afterCr = false;

  constructor(delimiter: Delimiter) {
    this.#delimiter = delimiter;
  }

  push(piece: string, isLast: boolean): CsvRecord[] {
    this.#pending += isLast ? `${piece}\n` : piece;
    const text = this.#pending;
    if (!isLast && text.length < Math.min(this.#incompleteLength * 2, importLimits.row.most))
      return [];

    const records: CsvRecord[] = [];
    let start = 0;
    this.#parse(text, isLast, (step) => {
      const raw = text.slice(start, step.meta.cursor);
      start = step.meta.cursor;
      checkLimit('row', raw.length, this.#line);
      const isRestOfCrLf = this.#afterCr && raw === '\n';
      this.#afterCr = raw.endsWith('\r');
      if (isRestOfCrLf) return;
      const hasQuotes = raw.includes('"');
      const cells = hasQuotes ? this.#exactCells(step, raw) : step.data.map((it) => it.trim());
      if (!cells || cells.some((cell) => cell !== '')) {
        records.push({ line: this.#line, cells: cells ?? [], misquoted: !cells });
      }
      this.#line += hasQuotes ? countLineEnds(raw) : 1;
    });
    this.#pending = text.slice(start);
    this.#incompleteLength = this.#pending.length;
    checkLimit('row', this.#incompleteLength, this.#line);
    return records;
  }

  /**
   * Papa accepts only one kind of line end. Replacing each CR with an LF keeps all positions the
   * same.
   */
  #parse(text: string, isLast: boolean, step: (step: Step) => void): void {
    const parser = new Papa.Parser({
      delimiter: this.#delimiter,
      newline: '\n',
      // This low-level parser wraps each record in an array.
      step: ({ data, ...rest }: Papa.ParseStepResult<string[][]>) =>
        step({ ...rest, data: data[0]! }),
    });
    parser.parse(text.replaceAll('\r', '\n'), 0, !isLast);
  }

  /**
   * Papa does not report which cells were quoted, so this finds them in the record's raw text. It
   * returns `undefined` if the quotes are unbalanced.
   */
  #exactCells({ data, errors }: Step, raw: string): string[] | undefined {
    if (errors.length > 0) return undefined;
    const cells: string[] = [];
    let at = 0;
    for (const cell of data) {
      if (raw[at] === '"') {
        const end = at + 1 + (cell.includes('"') ? cell.replaceAll('"', '""') : cell).length;
        cells.push(cell.includes('\n') ? raw.slice(at + 1, end).replaceAll('""', '"') : cell);
        at = raw.indexOf(this.#delimiter, end) + 1;
      } else if (cell.trimStart().startsWith('"')) {
        // Papa sees no quote that follows a space, as in: a, "b, c"
        if (data.length > importLimits.headings.most) return undefined;
        const rest = raw.slice(at).trimStart();
        let first: Step | undefined;
        this.#parse(rest, true, (step) => (first ??= step));
        const others = this.#exactCells(first!, rest);
        return others && cells.concat(others);
      } else {
        cells.push(cell.trim());
        at += cell.length + 1;
      }
    }
    return cells;
  }
}
