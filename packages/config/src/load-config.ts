import { HoldfastError } from '../../engine/src/index.js';
import { checkOptions, isPlainObject, show } from '../../engine/src/internal.js';
import { type Config, configOf } from './config.js';
import { decrypt, encrypt, isEncrypted } from './encrypted-file.js';
import { checkSize, type ConfigFile, partsOf, textOf } from './file-text.js';
import { declarationsOfJson } from './parse-json.js';
import { declarationsOfXml } from './parse-xml.js';
import { resolveReferences } from './references.js';
import {
  configError,
  type Declarations,
  fold,
  isKey,
  type NodeType,
  type Setting,
} from './settings.js';

/** Where settings come from. `overrides` wins over `personal`, which wins over `file`. */
export interface ConfigSources {
  /** Whether the settings are for a client or a server. A file of the other type is refused. */
  readonly type: NodeType;
  /** A server's file, or the one that clients share. */
  readonly file?: ConfigFile;
  /** A client's own file. */
  readonly personal?: ConfigFile;
  /** Values by `category:group:key`. A value that is `undefined` is ignored. */
  readonly overrides?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** The passphrase of the files that are encrypted. */
  readonly passphrase?: string;
}

const NODE_TYPES: readonly NodeType[] = ['client', 'server'];

/** Reads, merges and checks settings. It uses what it is given, and looks nowhere else. */
export async function loadConfig(sources: ConfigSources): Promise<Config> {
  checkOptions(
    sources,
    ['type', 'file', 'personal', 'overrides', 'passphrase'],
    'MISUSE',
    'loadConfig()',
  );
  const { type, file, personal, overrides = {}, passphrase } = sources;
  if (!NODE_TYPES.includes(type)) {
    throw new HoldfastError(
      'MISUSE',
      `loadConfig() needs the type 'client' or 'server', not ${show(type)}.`,
    );
  }
  if (type === 'server' && personal !== undefined) {
    throw new HoldfastError('MISUSE', 'Only a client has a personal file. Use overrides.');
  }

  const files: string[] = [];
  const layers: Pick<Declarations, 'sections' | 'settings'>[] = [];
  let secret = false;
  for (const given of [file, personal]) {
    if (given === undefined) continue;
    const { name, text, encrypted } = await readFile(given, passphrase);
    files.push(name);
    layers.push(declarationsOf(text, name, [type]));
    secret ||= encrypted;
  }
  layers.push({ sections: [], settings: settingsOfOverrides(overrides) });

  const paths = layers.flatMap(({ sections, settings }) => [
    ...sections,
    ...settings.map(({ key }) => key),
  ]);
  const merged = new Map(
    layers.flatMap(({ settings }) => settings.map((it) => [fold(it.key), it] as const)),
  );
  return configOf({ type, files, paths, secret, settings: resolveReferences(merged) });
}

/** Checks a plain file, and returns the text of an encrypted one with the same settings. */
export async function encryptConfig(file: ConfigFile, passphrase: string): Promise<string> {
  if (typeof passphrase !== 'string' || passphrase === '') {
    throw new HoldfastError('MISUSE', 'encryptConfig() needs a passphrase that is not empty.');
  }
  const { name, text } = await readFile(file, undefined);
  declarationsOf(text, name, NODE_TYPES);
  const encrypted = await encrypt(text, passphrase);
  checkSize(encrypted.length, name);
  return encrypted;
}

/** Returns the plain text of a file, so that it can be edited. */
export async function decryptConfig(file: ConfigFile, passphrase: string): Promise<string> {
  return (await readFile(file, passphrase)).text;
}

async function readFile(
  file: ConfigFile,
  fallback: string | undefined,
): Promise<{ name: string; text: string; encrypted: boolean }> {
  const parts = partsOf(file);
  const { name, passphrase = fallback } = parts;
  if (passphrase !== undefined && typeof passphrase !== 'string') {
    throw new HoldfastError('MISUSE', 'A passphrase must be a string.');
  }
  const text = await textOf(parts);
  const encrypted = isEncrypted(text);
  return { name, encrypted, text: encrypted ? await decrypt(text, passphrase, name) : text };
}

function declarationsOf(text: string, file: string, types: readonly string[]): Declarations {
  const start = text.trimStart();
  if (/^<(!doctype )?html[\s>]/i.test(start)) {
    throw configError(
      { file },
      'It is a web page. The server may have sent that for a missing file.',
    );
  }
  if (!/^([<{[]|\/[/*])/.test(start)) {
    const problem =
      start === ''
        ? 'It is empty.'
        : 'It begins with neither < nor {. Give the XML or JSON itself, not its path.';
    throw configError({ file, line: 1 }, problem);
  }
  const found = (start.startsWith('<') ? declarationsOfXml : declarationsOfJson)(text, file);
  const { value, line } = found.type;
  if (!types.includes(fold(value?.trim() ?? ''))) {
    const problem = value === undefined ? 'It has no node type' : `Its node type is ${show(value)}`;
    throw configError({ file, line }, `${problem}, but must be ${types.map(show).join(' or ')}.`);
  }
  checkDuplicates(found.settings);
  return found;
}

function settingsOfOverrides(overrides: unknown): Setting[] {
  if (!isPlainObject(overrides))
    throw configError({}, `They must be an object, not ${show(overrides)}.`);
  const settings = Object.entries(overrides).flatMap(([key, value]): Setting[] => {
    if (!isKey(key))
      throw configError({ key }, `${show(key)} is not of the form category:group:key.`);
    if (value === undefined) return [];
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') {
      return [{ key, value: String(value) }];
    }
    throw configError({ key }, `${key} must be a string, a number, true or false.`);
  });
  checkDuplicates(settings);
  return settings;
}

/** Refuses a key that has two different values in one source, because neither has priority. */
function checkDuplicates(settings: readonly Setting[]): void {
  const seen = new Map<string, Setting>();
  for (const setting of settings) {
    const earlier = seen.get(fold(setting.key));
    if (earlier && earlier.value !== setting.value) {
      const where = earlier.line === undefined ? `as ${earlier.key}` : `on line ${earlier.line}`;
      throw configError(setting, `${setting.key} has another value ${where}. Remove one of them.`);
    }
    seen.set(fold(setting.key), setting);
  }
}
