// The config package reads its files as text with these functions too.

export { blobOf, decodeText } from './text/decode-text.js';
export { readBytes, standardEncoding } from './text/decoder.js';
