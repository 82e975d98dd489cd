import { createDecipheriv, pbkdf2Sync } from 'node:crypto';
import { expect, test } from 'vitest';
import { failureOf } from '../../engine/testing/open-for-test.js';
import { decryptConfig, encryptConfig, loadConfig } from './index.js';

const plain = {
  name: 'hub.xml',
  content: '<node type="server"><db><login word="marker-ä"/></db></node>',
};
const PASSPHRASE = 'caf\u00e9 horse';
const encrypted = await encryptConfig(plain, PASSPHRASE);
const load = (content: string | Uint8Array, passphrase?: string) =>
  loadConfig({ type: 'server', file: { name: 'hub.enc', content }, passphrase });

test('version 1 is AES-256-GCM under PBKDF2-SHA-256 with 600,000 rounds', () => {
  const [header, ...lines] = encrypted.split('\n');
  expect(header).toBe('holdfast-encrypted-config 1');
  const bytes = Buffer.from(lines.join(''), 'base64');
  const key = pbkdf2Sync(PASSPHRASE, bytes.subarray(0, 16), 600_000, 32, 'sha256');
  const cipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(16, 28));
  cipher.setAAD(Buffer.from(header!)).setAuthTag(bytes.subarray(-20, -4));
  const text = Buffer.concat([cipher.update(bytes.subarray(28, -20)), cipher.final()]);
  expect(text.toString()).toBe(plain.content);
});

test('each file has a salt of its own, and decrypts to its text', async () => {
  const again = await encryptConfig(plain, PASSPHRASE);
  const saltOf = (text: string) => text.split('\n')[1]!.slice(0, 20);
  expect(saltOf(again)).not.toBe(saltOf(encrypted));
  expect(await decryptConfig({ name: 'hub.enc', content: again }, PASSPHRASE)).toBe(plain.content);
});

test('it loads after an editor saved it again, and errors show none of its values', async () => {
  const saved = Buffer.from(`\ufeff${encrypted.replaceAll('\n', '\r\n')}`, 'utf16le');
  const config = await load(saved, PASSPHRASE.normalize('NFD'));
  expect(config.string('db:login:word')).toBe('marker-ä');
  expect((await failureOf(() => config.number('db:login:word'))).message).not.toContain('marker');
});

test("a file's own passphrase wins, and its node type is still checked", async () => {
  const file = { name: 'hub.enc', content: encrypted, passphrase: PASSPHRASE };
  const error = await failureOf(loadConfig({ type: 'client', file, passphrase: 'other' }));
  expect(error.message).toContain('node type is "server"');
});

test.each(['wrong', '', undefined])('the passphrase %j is WRONG_KEY', async (passphrase) => {
  expect(await failureOf(load(encrypted, passphrase))).toMatchObject({
    code: 'WRONG_KEY',
    file: 'hub.enc',
  });
});

test.each([
  [
    'a changed character',
    encrypted.replace(/\n./, (start) => (start === '\nA' ? '\nB' : '\nA')),
    /damaged/,
  ],
  ['a cut end', encrypted.slice(0, -9), /damaged/],
  ['no body', encrypted.split('\n')[0]!, /damaged/],
  ['text that is not Base64', `${encrypted}?`, /damaged/],
  ['a later version', encrypted.replace(' 1', ' 2'), /does not know/],
])('a file with %s is not taken for a wrong passphrase', async (_, content, message) => {
  const error = await failureOf(load(content, PASSPHRASE));
  expect(error).toMatchObject({ code: 'INVALID_CONFIG', message: expect.stringMatching(message) });
});

test('a broken file or an empty passphrase is refused before encryption', async () => {
  const broken = { name: 'hub.xml', content: '<node' };
  expect((await failureOf(encryptConfig(broken, PASSPHRASE))).code).toBe('INVALID_CONFIG');
  expect((await failureOf(encryptConfig(plain, ''))).code).toBe('MISUSE');
});
