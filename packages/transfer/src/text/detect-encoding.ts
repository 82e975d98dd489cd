import { HoldfastError } from '../../../engine/src/index.js';
import { show } from '../../../engine/src/internal.js';
import { decodeChunks, findInFile, readBytes, standardEncoding } from './decoder.js';

const SAMPLE_BYTES = 4096;

/**
 * The first bytes of files that users mistake for text. These are checked before the BOMs, because
 * the BOM of UTF-32 begins like that of UTF-16.
 */
const OTHER_FORMATS: readonly (readonly [start: string, format: string])[] = [
  ['PK\x03\x04', 'a ZIP archive or a workbook such as .xlsx'],
  ['\xd0\xcf\x11\xe0', 'an Office document such as .xls'],
  ['\x1f\x8b', 'a gzip archive'],
  ['%PDF-', 'a PDF document'],
  ['SQLite format 3\0', 'an SQLite database'],
  ['\xff\xfe\0\0', 'in UTF-32'],
  ['\0\0\xfe\xff', 'in UTF-32'],
];

const BYTE_ORDER_MARKS: readonly (readonly [start: string, encoding: string])[] = [
  ['\xef\xbb\xbf', 'utf-8'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
];

/** What Western text in UTF-8 turns into when it is read as Windows-1252. */
const MISREAD_UTF8 = /[ÂÃ][\x81-¿]|Ã[Œ-™]|â€/;

/**
 * Any bytes can be decoded as Windows-1252. These patterns appear when the file really has another
 * encoding.
 */
const NOT_WESTERN = new RegExp(
  [
    // Bytes that Windows-1252 does not define, and those of binary data
    String.raw`[\0-\x08\x81\x8d\x8f\x90\x9d]`,
    // Cyrillic, Greek, Hebrew, Arabic and East Asian words
    String.raw`[À-ÿ]{4}|(?:[^\0-\x7f\xa0…–—•·][À-ÿ]){3}`,
    // Two Korean syllables, and two Japanese katakana
    String.raw`(?=.{0,3}[À-ÿ])(?:[°-º¼-È][¡-ª¬-º¼-þ]){2}|ƒ[^\0-?]ƒ`,
    // Central European, DOS and Mac letters, which become signs or capitals within a word
    String.raw`[A-Za-z][‚ƒ„†‡ˆ‰˜¡¢£¤¥¦§¨¬¯³¹¼¾¿][a-z]|[a-z][ŠŒŽŸ]|[A-Z]Ÿ[a-z]`,
  ].join('|'),
);

/**
 * Finds a file's encoding. A BOM comes first, then the `given` encoding, and then a guess from the
 * file's bytes.
 */
export async function detectEncoding(
  blob: Blob,
  given: string | undefined,
  signal?: AbortSignal,
): Promise<string> {
  const named = given === undefined ? undefined : standardEncoding(given);
  const sample = await readBytes(blob, 0, SAMPLE_BYTES);
  const start = String.fromCharCode(...sample.subarray(0, 16));
  const other = OTHER_FORMATS.find(([mark]) => start.startsWith(mark));
  if (other) {
    throw new HoldfastError('INVALID_FILE', `The file is ${other[1]}. Save it as text in UTF-8.`);
  }
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  const known = marked ?? named ?? unmarkedUtf16(sample);
  if (known) return known;
  if (await isUtf8(blob, signal)) return 'utf-8';

  // The file is partly UTF-8. Reading it as UTF-8 gives an error that points at the invalid bytes.
  if (await findInFile(blob, 'windows-1252', MISREAD_UTF8, signal)) return 'utf-8';

  const odd = await findInFile(blob, 'windows-1252', NOT_WESTERN, signal);
  if (!odd) return 'windows-1252';
  throw new HoldfastError(
    'AMBIGUOUS_FILE',
    `The file is not UTF-8, and line ${odd.line} does not look like Windows-1252: ${show(odd.near)}. ` +
      'Save it as UTF-8, or name its encoding with the option "encoding".',
    { line: odd.line, value: odd.near, option: 'encoding' },
  );
}

/**
 * Detects UTF-16 without a BOM. In most scripts its high bytes look like control characters, and
 * they are all at even or all at odd offsets.
 */
function unmarkedUtf16(sample: Uint8Array): string | undefined {
  const isControl = (byte: number): boolean => byte < 0x09 || (byte > 0x0d && byte < 0x1a);
  const controls = sample.filter(isControl).length;
  if (controls < 2 || controls < sample.length / 10) return undefined;

  const isAscii = (byte = 0): boolean => byte > 0 && byte < 0x80;
  const asciiWithZeroAt = (side: number): number =>
    sample.filter((byte, at) => at % 2 === side && byte === 0 && isAscii(sample[at ^ 1])).length;
  const [even, odd] = [asciiWithZeroAt(0), asciiWithZeroAt(1)];
  if (odd > even * 4) return 'utf-16le';
  if (even > odd * 4) return 'utf-16be';
  throw new HoldfastError(
    'AMBIGUOUS_FILE',
    'The file does not look like text. If it is, name its encoding with the option "encoding".',
    { option: 'encoding' },
  );
}

async function isUtf8(blob: Blob, signal: AbortSignal | undefined): Promise<boolean> {
  const chunks = decodeChunks(blob, 'utf-8', true, signal);
  try {
    while (!(await chunks.next()).done);
    return true;
  } catch (thrown) {
    if (thrown instanceof HoldfastError) throw thrown;
    return false;
  }
}
