import * as v from 'valibot';
import { HoldfastError } from '../errors/holdfast-error.js';

/** A passphrase, or an AES-GCM key that may encrypt and decrypt. */
export type Secret = string | CryptoKey;

/**
 * A database's random data key, encrypted with the user's secret. Changing the secret rewrites this
 * one small value, so it is atomic however much is stored.
 */
export interface Keyring {
  /** Names the data key, and stays when the secret changes. */
  readonly id: string;
  /** For a passphrase: the rounds of PBKDF2. 0 for a key. */
  readonly rounds: number;
  readonly salt: number[];
  readonly iv: number[];
  readonly wrapped: number[];
}

const bytes = v.array(v.number());
const keyringShape = v.object({
  id: v.string(),
  rounds: v.number(),
  salt: bytes,
  iv: bytes,
  wrapped: bytes,
});

export const isKeyring = (value: unknown): value is Keyring => v.is(keyringShape, value);

/**
 * An unlocked keyring. Its data key can only be used to derive other keys, and cannot be exported.
 */
export interface UnlockedKeyring {
  readonly keyring: Keyring;
  readonly key: CryptoKey;
}

/** What a connection has to open a database with. */
export interface Credentials {
  readonly secret?: Secret;
  /**
   * The result of an earlier unlock. It avoids the slow key derivation, and stays valid when the
   * secret changes.
   */
  readonly access?: UnlockedKeyring;
}

const ROUNDS = 600_000;
/** A damaged or hostile backup must not keep the worker busy for hours. */
const MAX_ROUNDS = 20_000_000;

const random = (size: number): Uint8Array<ArrayBuffer> =>
  crypto.getRandomValues(new Uint8Array(size));
const utf8 = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);

export const wrongKey = (problem: string): HoldfastError =>
  new HoldfastError('WRONG_KEY', `${problem} Nothing was changed.`);

export function checkSecret(secret: unknown): Secret {
  const isKey =
    secret instanceof CryptoKey &&
    secret.algorithm.name === 'AES-GCM' &&
    secret.usages.includes('encrypt') &&
    secret.usages.includes('decrypt');
  if (isKey || (typeof secret === 'string' && secret !== '')) return secret;
  throw new HoldfastError(
    'MISUSE',
    'Give a passphrase that is not empty, or an AES-GCM CryptoKey that may encrypt and decrypt.',
  );
}

export function secretOf({
  passphrase,
  key,
}: {
  passphrase?: string;
  key?: CryptoKey;
}): Secret | undefined {
  if (passphrase !== undefined && key !== undefined)
    throw new HoldfastError('MISUSE', 'Give a passphrase or a key, not both.');
  const secret = passphrase === undefined ? key : passphrase;
  return secret === undefined ? undefined : checkSecret(secret);
}

/**
 * Unlocks a keyring with the credentials, or fails with `WRONG_KEY`. A database without a keyring
 * is not encrypted.
 */
export async function unlockKeyring(
  keyring: Keyring | undefined,
  { secret, access }: Credentials,
): Promise<UnlockedKeyring | undefined> {
  if (!keyring) {
    if (secret === undefined) return undefined;
    throw wrongKey(
      'This database is not encrypted. To encrypt it, restore its backup into a new one that has a passphrase.',
    );
  }
  if (access?.keyring.id === keyring.id) return { keyring, key: access.key };
  if (secret === undefined) throw wrongKey('This is encrypted, and needs its passphrase or key.');
  return accessTo(keyring, await unwrap(keyring, secret));
}

export async function createAccess(secret: Secret): Promise<UnlockedKeyring> {
  const dataKey = random(32);
  return accessTo(await wrap(crypto.randomUUID(), dataKey, secret), dataKey);
}

export async function rewrap(keyring: Keyring, current: Secret, next: Secret): Promise<Keyring> {
  return wrap(keyring.id, await unwrap(keyring, current), next);
}

/** The key with which stored values are encrypted. */
export function storageKeyOf({ key }: UnlockedKeyring): Promise<CryptoKey> {
  return crypto.subtle.deriveKey(purpose('storage'), key, { name: 'AES-GCM', length: 256 }, false, [
    'encrypt',
    'decrypt',
  ]);
}

/** A name that only those who have the data key can work out. */
export async function secretName({ key }: UnlockedKeyring, name: string): Promise<string> {
  return new Uint8Array(await crypto.subtle.deriveBits(purpose(`name ${name}`), key, 128)).join();
}

function purpose(text: string): HkdfParams {
  return { name: 'HKDF', hash: 'SHA-256', salt: new Uint8Array(), info: utf8(`holdfast ${text}`) };
}

async function accessTo(keyring: Keyring, dataKey: BufferSource): Promise<UnlockedKeyring> {
  return {
    keyring,
    key: await crypto.subtle.importKey('raw', dataKey, 'HKDF', false, ['deriveKey', 'deriveBits']),
  };
}

async function wrap(id: string, dataKey: BufferSource, secret: Secret): Promise<Keyring> {
  const header = {
    id,
    rounds: typeof secret === 'string' ? ROUNDS : 0,
    salt: [...random(16)],
    iv: [...random(12)],
  };
  const wrapped = await crypto.subtle.encrypt(
    cipherOf(header),
    await wrappingKey(header, secret),
    dataKey,
  );
  return { ...header, wrapped: [...new Uint8Array(wrapped)] };
}

async function unwrap(keyring: Keyring, secret: Secret): Promise<ArrayBuffer> {
  try {
    return await crypto.subtle.decrypt(
      cipherOf(keyring),
      await wrappingKey(keyring, secret),
      new Uint8Array(keyring.wrapped),
    );
  } catch {
    throw wrongKey('The passphrase or key is wrong.');
  }
}

function cipherOf({ id, iv }: Pick<Keyring, 'id' | 'iv'>): AesGcmParams {
  return { name: 'AES-GCM', iv: new Uint8Array(iv), additionalData: utf8(id) };
}

async function wrappingKey(
  { rounds, salt }: Pick<Keyring, 'rounds' | 'salt'>,
  secret: Secret,
): Promise<CryptoKey> {
  if (typeof secret !== 'string') return secret;
  // Keyboards differ in whether they compose accents.
  const text = await crypto.subtle.importKey(
    'raw',
    utf8(secret.normalize('NFC')),
    'PBKDF2',
    false,
    ['deriveKey'],
  );
  const pbkdf2 = {
    name: 'PBKDF2',
    hash: 'SHA-256',
    salt: new Uint8Array(salt),
    iterations: Math.min(rounds, MAX_ROUNDS),
  };
  return crypto.subtle.deriveKey(pbkdf2, text, { name: 'AES-GCM', length: 256 }, false, [
    'encrypt',
    'decrypt',
  ]);
}
