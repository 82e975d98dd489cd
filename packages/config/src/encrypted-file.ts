import CRC32 from 'crc-32';
import { HoldfastError } from '../../engine/src/index.js';
import { fromBase64, toBase64 } from '../../engine/src/internal.js';
import { configError } from './settings.js';

// The file has a first line with the format's version, and then the Base64 of the salt, the nonce,
// the ciphertext with its tag, and a CRC-32. It is text, so it survives when an editor, mail or
// version control changes its line ends or encoding.
const MAGIC = 'holdfast-encrypted-config';
const HEADER = `${MAGIC} 1`;
/**
 * The format's version fixes this, so that a file cannot ask for too few iterations or far too
 * many.
 */
const ITERATIONS = 600_000;
const SALT_BYTES = 16;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const CHECKSUM_BYTES = 4;
const PREFIX_BYTES = SALT_BYTES + NONCE_BYTES;

const utf8 = new TextEncoder();

export const isEncrypted = (text: string): boolean => text.trimStart().startsWith(MAGIC);

export async function encrypt(text: string, passphrase: string): Promise<string> {
  const prefix = crypto.getRandomValues(new Uint8Array(PREFIX_BYTES));
  const ciphertext = await runCipher('encrypt', prefix, passphrase, utf8.encode(text));
  const bytes = new Uint8Array(PREFIX_BYTES + ciphertext.byteLength + CHECKSUM_BYTES);
  bytes.set(prefix);
  bytes.set(new Uint8Array(ciphertext), PREFIX_BYTES);
  new DataView(bytes.buffer).setInt32(bytes.length - CHECKSUM_BYTES, checksumOf(bytes));
  return [HEADER, ...toBase64(bytes).match(/.{1,76}/g)!, ''].join('\n');
}

export async function decrypt(
  text: string,
  passphrase: string | undefined,
  file: string,
): Promise<string> {
  const [header = '', ...lines] = text.trim().split('\n');
  if (header.trim() !== HEADER) {
    throw configError(
      { file, line: 1 },
      'It is encrypted in a format that this version of Holdfast does not know.',
    );
  }
  const bytes = intactBytes(lines.join(''));
  if (!bytes) throw configError({ file }, 'The encrypted file is damaged. Copy it again.');
  const wrongKey = (problem: string): HoldfastError =>
    new HoldfastError('WRONG_KEY', `${file}: ${problem}`, { file });
  if (!passphrase) throw wrongKey('It is encrypted. Give its passphrase.');
  try {
    const ciphertext = bytes.subarray(PREFIX_BYTES, -CHECKSUM_BYTES);
    return new TextDecoder().decode(await runCipher('decrypt', bytes, passphrase, ciphertext));
  } catch (thrown) {
    if (!(thrown instanceof DOMException)) throw thrown;
    throw wrongKey('The passphrase is wrong, or the file was altered.');
  }
}

/**
 * AES-GCM gives the same error for a damaged file and a wrong passphrase. The checksum tells them
 * apart.
 */
function intactBytes(base64: string): Uint8Array<ArrayBuffer> | undefined {
  const bytes = fromBase64(base64);
  if (!bytes || bytes.length < PREFIX_BYTES + TAG_BYTES + CHECKSUM_BYTES) return undefined;
  const storedChecksum = new DataView(bytes.buffer).getInt32(bytes.length - CHECKSUM_BYTES);
  return storedChecksum === checksumOf(bytes) ? bytes : undefined;
}

const checksumOf = (bytes: Uint8Array): number => CRC32.buf(bytes.subarray(0, -CHECKSUM_BYTES));

async function runCipher(
  direction: 'encrypt' | 'decrypt',
  prefix: Uint8Array,
  passphrase: string,
  data: BufferSource,
): Promise<ArrayBuffer> {
  const { subtle } = crypto;
  if (!subtle) {
    throw new HoldfastError(
      'UNSUPPORTED',
      'Encrypted files need WebCrypto. Serve the app over HTTPS or from localhost.',
    );
  }
  // Keyboards differ in whether an accented letter is one code point or two.
  const secret = utf8.encode(passphrase.normalize('NFC'));
  const key = await subtle.deriveKey(
    { name: 'PBKDF2', hash: 'SHA-256', salt: prefix.slice(0, SALT_BYTES), iterations: ITERATIONS },
    await subtle.importKey('raw', secret, 'PBKDF2', false, ['deriveKey']),
    { name: 'AES-GCM', length: 256 },
    false,
    [direction],
  );
  const iv = prefix.slice(SALT_BYTES, PREFIX_BYTES);
  return subtle[direction]({ name: 'AES-GCM', iv, additionalData: utf8.encode(HEADER) }, key, data);
}
