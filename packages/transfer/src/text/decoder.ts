import { HoldfastError } from '../../../engine/src/index.js';
import { show } from '../../../engine/src/internal.js';
import { throwIfStopped } from '../options/stop-signal.js';

const CHUNK_BYTES = 64 * 1024;

/** What bytes 0x80 to 0x9F mean in Windows-1252. Node 20 decodes them as control characters. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** The standard name of an encoding, such as `windows-1252` for `latin1`. */
export function standardEncoding(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch (cause) {
    throw new HoldfastError(
      'MISUSE',
      `There is no encoding ${show(label)}. Use a name such as utf-8, utf-16le or windows-1250.`,
      { option: 'encoding', cause },
    );
  }
}

/** A file's text in pieces, without its BOM. If `fatal`, bad bytes throw a `TypeError`. */
export async function* decodeChunks(
  blob: Blob,
  encoding: string,
  fatal: boolean,
  signal?: AbortSignal,
): AsyncGenerator<{ text: string; bytesRead: number }> {
  const decoder = new TextDecoder(encoding, { fatal });
  for (let start = 0; start < blob.size; start += CHUNK_BYTES) {
    throwIfStopped(signal);
    const bytesRead = Math.min(start + CHUNK_BYTES, blob.size);
    let text = decoder.decode(await readBytes(blob, start, bytesRead), { stream: true });
    if (bytesRead === blob.size) text += decoder.decode();
    if (encoding === 'windows-1252') {
      text = text.replace(/[\x80-\x9f]/g, (control) => WINDOWS_1252[control.charCodeAt(0) - 0x80]!);
    }
    yield { text, bytesRead };
  }
}

export async function readBytes(blob: Blob, start: number, end: number): Promise<Uint8Array> {
  try {
    return new Uint8Array(await blob.slice(start, end).arrayBuffer());
  } catch (cause) {
    const message = 'The file cannot be read. It may have been changed or moved: choose it again.';
    throw new HoldfastError('INVALID_FILE', message, { cause });
  }
}

/** How many lines end in a text, with CR LF, LF or CR. */
export function countLineEnds(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

/** The first match of a pattern in a leniently decoded file, with its line and the text around it. */
export async function findInFile(
  blob: Blob,
  encoding: string,
  pattern: RegExp,
  signal?: AbortSignal,
): Promise<{ line: number; near: string } | undefined> {
  const margin = 12;
  let line = 1;
  let text = '';
  for await (const chunk of decodeChunks(blob, encoding, false, signal)) {
    // The end of the last piece is kept, as a match or a CR LF may straddle two pieces.
    const kept = text.slice(-margin);
    line += countLineEnds(text) - countLineEnds(kept);
    text = kept + chunk.text;
    const at = text.search(pattern);
    if (at < 0) continue;
    const before = text.slice(Math.max(0, at - margin), at).replace(/.*[\r\n]/s, '');
    const near = before + text.slice(at, at + margin).replace(/[\r\n].*/s, '');
    return { line: line + countLineEnds(text.slice(0, at)), near };
  }
  return undefined;
}
