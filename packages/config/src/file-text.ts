import { HoldfastError } from '../../engine/src/index.js';
import { checkOptions, show } from '../../engine/src/internal.js';
import type { FileSource } from '../../transfer/src/index.js';
import { blobOf, decodeText, readBytes, standardEncoding } from '../../transfer/src/internal.js';
import { configError } from './settings.js';

export const MAX_FILE_BYTES = 1024 * 1024;

/** A configuration file in XML or JSON, plain or encrypted. */
export type ConfigFile =
  | File
  | {
      /** The file's name in error messages. */
      readonly name: string;
      /** The file's text or bytes. This is never taken for a path or an address. */
      readonly content: string | FileSource;
      /** A passphrase for this file, which overrides the one given to `loadConfig`. */
      readonly passphrase?: string;
      /** Any name that `TextDecoder` knows. A BOM overrules it. */
      readonly encoding?: string;
    };

const DECLARED_ENCODING = /^<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;
const DECLARATION_BYTES = 256;

export function partsOf(file: ConfigFile): Exclude<ConfigFile, File> {
  const parts = file instanceof Blob ? { name: file.name, content: file } : file;
  checkOptions(
    parts,
    ['name', 'content', 'passphrase', 'encoding'],
    'MISUSE',
    'A configuration file',
  );
  if (typeof parts.name !== 'string' || parts.name === '') {
    throw new HoldfastError(
      'MISUSE',
      'A configuration file needs a name: give { name, content } or a File.',
    );
  }
  return parts;
}

export function checkSize(size: number, file: string): void {
  if (size <= MAX_FILE_BYTES) return;
  const problem = `It passes the limit of ${MAX_FILE_BYTES.toLocaleString('en')} bytes in a configuration file.`;
  throw configError({ file }, problem, { limit: MAX_FILE_BYTES });
}

/** The text of a file, without a BOM and with LF line ends. */
export async function textOf({
  name,
  content,
  encoding,
}: Exclude<ConfigFile, File>): Promise<string> {
  const source = typeof content === 'string' ? content : blobOf(content);
  checkSize(typeof source === 'string' ? source.length : source.size, name);
  try {
    const text =
      typeof source === 'string'
        ? source
        : await decodeText(source, {
            encoding: encoding ?? (await declaredEncoding(source, name)),
          });
    return text.replace(/^\ufeff+/, '').replace(/\r\n?/g, '\n');
  } catch (thrown) {
    if (!(thrown instanceof HoldfastError) || !thrown.code.endsWith('_FILE')) throw thrown;
    const { line, message, option } = thrown;
    throw configError({ file: name, line }, message, { cause: thrown, ...(option && { option }) });
  }
}

async function declaredEncoding(blob: Blob, file: string): Promise<string | undefined> {
  const start = String.fromCharCode(...(await readBytes(blob, 0, DECLARATION_BYTES)));
  const label = DECLARED_ENCODING.exec(start)?.[1];
  if (label === undefined) return undefined;
  const badEncoding = (problem: string): HoldfastError =>
    configError(
      { file, line: 1 },
      `It declares the encoding ${show(label)}, ${problem}. Correct that, or give the option "encoding".`,
      { option: 'encoding' },
    );
  let encoding: string;
  try {
    encoding = standardEncoding(label);
  } catch {
    throw badEncoding('which is unknown');
  }
  // The declaration was just read as one byte per character, so the file is not UTF-16. The label
  // is left over from a conversion.
  if (encoding.startsWith('utf-16')) return undefined;
  if (encoding === 'utf-8') return encoding;
  const asUtf8 = await decodeText(blob, { encoding: 'utf-8' }).catch(() => '');
  if (/\P{ASCII}/u.test(asUtf8)) throw badEncoding('but looks like UTF-8');
  return encoding;
}
