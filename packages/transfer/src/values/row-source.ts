import { HoldfastError } from '../../../engine/src/index.js';
import {
  blobOf,
  type DecodeOptions,
  type FileSource,
  openText,
  type TextFile,
} from '../text/decode-text.js';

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
  readonly flaw?: string;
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
  /** Whether the format has a decimal point by custom. */
  readonly prefersPoint: boolean;
  batches(): AsyncGenerator<RowBatch>;
}

const MIB = 1024 * 1024;

export const importLimits = {
  file: { most: 256 * MIB, unit: 'bytes in a file' },
  rows: { most: 2_000_000, unit: 'rows in an import' },
  row: { most: 64 * MIB, unit: 'characters in a row' },
  headings: { most: 1000, unit: 'columns in a file' },
} as const;

export function checkLimit(name: keyof typeof importLimits, amount: number, line?: number): void {
  const { most, unit } = importLimits[name];
  if (amount <= most) return;
  throw new HoldfastError(
    'LIMIT_EXCEEDED',
    `${line ? `Line ${line}` : 'The file'} passes the limit of ${most.toLocaleString('en')} ${unit}.`,
    { limit: most, ...(line && { line }) },
  );
}

/** Opens a file to import, unless it is too large. */
export function openWithinLimit(file: FileSource, options: DecodeOptions): Promise<TextFile> {
  checkLimit('file', file instanceof Blob ? file.size : (file?.byteLength ?? 0));
  return openText(blobOf(file), options);
}

export function invalidAt(line: number, problem: string, cause?: unknown): HoldfastError {
  return new HoldfastError('INVALID_FILE', `Line ${line}: ${problem}`, { line, cause });
}
