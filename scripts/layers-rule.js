// An oxlint plugin that enforces layers.js.
import { dirname, resolve } from 'node:path';
import { folderLayers, packageLayers } from './layers.js';

const SOURCE_FILE = /\/packages\/([^/]+)\/src\/(?:(.+)\/)?([^/]+)$/;
/** The files through which a package is reached. `engine.js` is the entry `holdfast/engine`. */
const DOORS = ['index.js', 'engine.js', 'internal.js'];

/** @param {string} path */
function placeOf(path) {
  const [, name, folder = '', file = ''] = SOURCE_FILE.exec(path.replaceAll('\\', '/')) ?? [];
  return name === undefined ? undefined : { name, folder, file };
}

/** @param {import('./layers.js').Layers} layers @param {string} name */
const depthIn = (layers, name) => layers.findIndex((names) => names.includes(name));

/**
 * Why one file may not import another, or nothing if it may.
 * @param {string} importer @param {string} specifier
 */
function problemWith(importer, specifier) {
  if (/^holdfast(\/|$)/.test(specifier)) return 'Import the package by its relative path.';
  if (!specifier.startsWith('.')) return undefined;
  const [from, to] = [placeOf(importer), placeOf(resolve(dirname(importer), specifier))];
  if (!from || !to) return "Source may import only from a package's src.";

  for (const { name, folder } of [from, to]) {
    const isKnown =
      folderLayers[name] && (folder === '' || depthIn(folderLayers[name], folder) >= 0);
    if (!isKnown) return `Give ${name}/src/${folder} a layer in scripts/layers.js.`;
  }
  if (from.name !== to.name) {
    if (depthIn(packageLayers, from.name) >= depthIn(packageLayers, to.name))
      return `The package ${to.name} is not below ${from.name}.`;
    if (to.folder === '' && DOORS.includes(to.file)) return undefined;
    return `Reach the package ${to.name} through its public entry or its internal.ts.`;
  }
  // The entry points have no layer, which counts as above the first.
  const layers = folderLayers[from.name] ?? [];
  if (from.folder === to.folder || depthIn(layers, from.folder) < depthIn(layers, to.folder))
    return undefined;
  return `The folder ${to.folder || 'src'} is not below ${from.folder}.`;
}

const layers = {
  /** @param {{ filename: string, report(problem: { node: object, message: string }): void }} context */
  create(context) {
    /** @param {{ source?: { value?: unknown, quasis?: { value: { raw: string } }[] } | null }} node */
    const check = ({ source }) => {
      const specifier = source?.value ?? source?.quasis?.[0]?.value.raw;
      if (!source || typeof specifier !== 'string') return;
      const message = problemWith(context.filename, specifier);
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      TSImportType: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};

export default { meta: { name: 'holdfast' }, rules: { layers } };
