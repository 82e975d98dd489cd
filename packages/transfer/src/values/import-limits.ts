import { HoldfastError } from '../../../engine/src/index.js';
import {
  blobOf,
  type DecodeOptions,
  type FileSource,
  openText,
  type TextFile,
} from '../text/decode-text.js';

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
