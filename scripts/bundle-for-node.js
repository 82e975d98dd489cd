import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'rolldown';
import { entries } from './entries.js';

/** Under node_modules, so that a bundle finds the packages that it leaves out. */
const CACHE = resolve('node_modules/.cache/holdfast');

/**
 * Makes a script of a TypeScript module, which Node 20 cannot run as it is. The package's own name
 * leads to its source.
 * @param {string} input
 * @returns {Promise<{ file: string, remove: () => void }>}
 */
export async function bundleForNode(input) {
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, 'bundle-'));
  const file = join(folder, 'main.mjs');
  const remove = () => rmSync(folder, { recursive: true, force: true });
  const sources = new Map(Object.values(entries).map((it) => [it.specifier, resolve(it.source)]));
  try {
    await build({
      input,
      platform: 'node',
      external: (id) => /^[\w@][^\\]*$/.test(id) && !sources.has(id),
      plugins: [{ name: 'own-entries', resolveId: (id) => sources.get(id) }],
      output: { file, codeSplitting: false },
    });
  } catch (thrown) {
    remove();
    throw thrown;
  }
  return { file, remove };
}

/**
 * Runs a TypeScript module in this process.
 * @param {URL} module
 * @returns {Promise<unknown>} its exports
 */
export async function importSource(module) {
  const { file, remove } = await bundleForNode(fileURLToPath(module));
  return import(pathToFileURL(file).href).finally(remove);
}
