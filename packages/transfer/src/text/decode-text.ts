import { HoldfastError } from '../../../engine/src/index.js';
import { show } from '../../../engine/src/internal.js';
import { decodeChunks, findInFile } from './decoder.js';
import { detectEncoding } from './detect-encoding.js';

/** A file: a `Blob`, a `File` or its bytes. */
export type FileSource = Blob | Uint8Array | ArrayBuffer;

export interface DecodeOptions {
  /** Any name that `TextDecoder` knows. Detected unless given; a BOM overrules it. */
  readonly encoding?: string;
  /** Aborting rejects with `STOPPED`. */
  readonly signal?: AbortSignal;
}

/** A file whose encoding is known. It can be read any number of times. */
export interface TextFile {
  readonly encoding: string;
  /** In bytes. */
  readonly size: number;
  /** The text in pieces, without a BOM. */
  chunks(): AsyncGenerator<{ text: string; bytesRead: number }>;
}

export function blobOf(source: FileSource): Blob {
  if (source instanceof Blob) return source;
  if (ArrayBuffer.isView(source) || source instanceof ArrayBuffer) {
    return new Blob([source as BufferSource]);
  }
  throw new HoldfastError(
    'MISUSE',
    `A file must be a Blob, a File or bytes, not ${show(source)}. For text, pass new Blob([text]).`,
  );
}

/**
 * Opens a file in UTF-8, UTF-16 or Windows-1252 for streaming. Fails with `AMBIGUOUS_FILE` if it
 * looks like none of them. Reading fails with `INVALID_FILE` at bytes that do not fit the encoding.
 */
export async function openText(source: FileSource, options: DecodeOptions = {}): Promise<TextFile> {
  const blob = blobOf(source);
  const encoding = await detectEncoding(blob, options.encoding, options.signal);
  return {
    encoding,
    size: blob.size,
    async *chunks() {
      try {
        yield* decodeChunks(blob, encoding, true, options.signal);
      } catch (cause) {
        if (cause instanceof HoldfastError) throw cause;
        const { line = 1, near = '' } = (await findInFile(blob, encoding, /\ufffd/)) ?? {};
        const message = `Line ${line} has bytes that are not ${encoding}: ${show(near)}. Save the file again as UTF-8.`;
        throw new HoldfastError('INVALID_FILE', message, { line, value: near, cause });
      }
    },
  };
}

/** The whole text of a file, by the rules of `openText`. */
export async function decodeText(source: FileSource, options?: DecodeOptions): Promise<string> {
  let whole = '';
  for await (const { text } of (await openText(source, options)).chunks()) whole += text;
  return whole;
}
