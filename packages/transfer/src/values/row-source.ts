import { HoldfastError } from '../../../engine/src/index.js';
import type { TextFile } from '../text/decode-text.js';

/** A value from a JSON file. A number comes with its digits, which a double may not hold. */
export interface JsonCell {
  readonly value: unknown;
  readonly digits?: string;
}

/** The text of a CSV cell or `null` if it is blank, a JSON value, or `undefined` for an absent key. */
export type Cell = string | null | JsonCell | undefined;

export interface SourceRow {
  readonly line: number;
  /** In the order of the headings. */
  readonly cells: readonly Cell[];
  /** Why the row cannot be read, where the rest of the file can. */
  readonly parseError?: string;
}

export interface RowBatch {
  readonly rows: readonly SourceRow[];
  readonly bytesRead: number;
}

/** A file as rows under headings, whatever its format. It can be read any number of times. */
export interface RowSource {
  readonly text: TextFile;
  /** In JSON they grow in number as the file is read. */
  readonly headings: readonly string[];
  /** Where the headings are, if they stand in one place. */
  readonly headerLine?: number;
  /** Whether numbers in this file format usually have a decimal point and not a comma. */
  readonly prefersPoint: boolean;
  batches(): AsyncGenerator<RowBatch>;
}

export function invalidAt(line: number, problem: string, cause?: unknown): HoldfastError {
  return new HoldfastError('INVALID_FILE', `Line ${line}: ${problem}`, { line, cause });
}
