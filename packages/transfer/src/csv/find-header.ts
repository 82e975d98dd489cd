import { HoldfastError } from '../../../engine/src/index.js';
import { show } from '../../../engine/src/internal.js';
import { type CsvImportOptions, type Delimiter, DELIMITERS } from '../options/options.js';
import type { Headings } from '../rows/headings.js';
import type { TextFile } from '../text/decode-text.js';
import { importLimits } from '../values/import-limits.js';
import { FormulaGuard } from './formula-guard.js';
import { type CsvRecord, RecordSplitter } from './record-splitter.js';

const SAMPLE_RECORDS = 50;
const SAMPLE_CHARACTERS = 1024 * 1024;

/** Excel lets the first line of a file name the delimiter, as in `sep=;`. */
export const SEP_LINE = /^"?sep=([,;\t|])"?[,;\t| ]*(?=[\r\n]|$)/i;

/** A candidate for a file's header, with the delimiter under which it was read. */
export interface Header {
  readonly delimiter: Delimiter;
  readonly record: CsvRecord;
  /** The records before it and some of those after it. */
  readonly above: readonly CsvRecord[];
  readonly below: readonly CsvRecord[];
  /** How many of its cells are headings that the table or the mapping knows. */
  readonly known: number;
}

const filledCells = ({ cells }: CsvRecord): number => cells.filter((cell) => cell !== '').length;

/** The share of the records below a header that have as many cells as it has. */
const regularity = ({ record, below }: Header): number =>
  below.filter(({ cells }) => cells.length === record.cells.length).length / (below.length || 1);

/** Finds the delimiter and the header line with which the most headings match a column. */
export async function findHeader(
  text: TextFile,
  headings: Headings,
  { delimiter: given, headerLine }: CsvImportOptions,
): Promise<Header> {
  let sample = '';
  let isWhole = true;
  for await (const chunk of text.chunks()) {
    sample += chunk.text;
    isWhole = chunk.bytesRead === text.size;
    const lines = sample.split(/[\r\n]+/, SAMPLE_RECORDS + (headerLine ?? 0) + 1).length;
    if (lines > SAMPLE_RECORDS + (headerLine ?? 0) || sample.length > SAMPLE_CHARACTERS) break;
  }
  const named = given ?? (SEP_LINE.exec(sample)?.[1] as Delimiter | undefined);
  sample = sample.replace(SEP_LINE, '');

  const candidates = (named ? [named] : DELIMITERS).flatMap((delimiter) => {
    const guard = new FormulaGuard(delimiter);
    const records = new RecordSplitter(delimiter)
      .push(sample, isWhole)
      .map((record) => ({ ...record, cells: record.cells.map((cell) => guard.remove(cell)) }));
    return bestHeader(delimiter, records, headings, headerLine) ?? [];
  });
  const splitsIntoColumns = (it: Header): number =>
    Number(filledCells(it.record) > 1 && regularity(it) >= 0.5);
  const [best] = candidates.sort(
    (a, b) =>
      b.known - a.known ||
      splitsIntoColumns(b) - splitsIntoColumns(a) ||
      regularity(b) - regularity(a) ||
      filledCells(b.record) - filledCells(a.record),
  );
  if (!best) {
    const line = headerLine || 1;
    const problem = /\S/.test(sample)
      ? `has no headings that can be read at line ${line}`
      : 'is empty';
    throw new HoldfastError('INVALID_FILE', `The file ${problem}.`, { line });
  }
  return best;
}

function bestHeader(
  delimiter: Delimiter,
  records: readonly CsvRecord[],
  headings: Headings,
  headerLine: number | undefined,
): Header | undefined {
  const eligible =
    headerLine === undefined
      ? records.slice(0, SAMPLE_RECORDS)
      : records.filter(({ line }) => line >= headerLine).slice(0, 1);
  const isKnown = (cell: string): boolean => cell !== '' && headings.find(cell) !== undefined;
  const scored = eligible
    .filter(({ misquoted, line }) => !misquoted && line === (headerLine || line))
    .map((record) => ({
      record,
      known: new Set(record.cells.slice(0, importLimits.headings.most).filter(isKnown)).size,
    }));
  // If no heading is known, the header is the first of the records with the most filled cells.
  const [best] = scored.sort(
    (a, b) =>
      b.known - a.known || (a.known > 0 ? 0 : filledCells(b.record) - filledCells(a.record)),
  );
  if (!best) return undefined;
  const at = records.indexOf(best.record);
  const below = records.slice(at + 1, at + 1 + SAMPLE_RECORDS);
  return { delimiter, ...best, above: records.slice(0, at), below };
}

/**
 * Lines above the header are skipped as titles. This throws if one of them has as many filled cells
 * as the header, because it may be data.
 */
export function checkTitles({ record, above }: Header): void {
  const possibleData = above.find(
    (title) => filledCells(title) >= Math.max(2, filledCells(record)),
  );
  if (!possibleData) return;
  throw new HoldfastError(
    'AMBIGUOUS_FILE',
    `The headings seem to be in line ${record.line}, but line ${possibleData.line} is no mere title: ` +
      `${show(possibleData.cells)}. Say where they are with the option "headerLine".`,
    { line: possibleData.line, option: 'headerLine' },
  );
}
