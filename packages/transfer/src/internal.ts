// How files are read as text, which the config package shares.

export { blobOf, decodeText } from './text/decode-text.js';
export { readBytes, standardEncoding } from './text/decoder.js';
