/**
 * The packages and the folders inside each, as layers from the top down. A file may import from its
 * own folder and from any lower layer. Names that share a layer may not import each other.
 * The linter enforces this, and the diagram in docs/architecture.md is checked against it.
 */

/** @typedef {readonly (readonly string[])[]} Layers */

/** @type {Layers} */
export const packageLayers = [
  ['ui', 'worker', 'hub'],
  ['config', 'sync'],
  ['transfer'],
  ['engine'],
];

/** The files directly in a package's `src` are its entry points, and are above all its folders. @type {Record<string, Layers>} */
export const folderLayers = {
  ui: [
    ['inspector'],
    ['form', 'table'],
    ['dialogs'],
    ['sync'],
    ['modal'],
    ['fields'],
    ['values'],
    ['controllers'],
    ['base'],
  ],
  worker: [['page', 'server'], ['indexeddb'], ['wire']],
  hub: [
    ['http'],
    ['sync', 'upgrade'],
    ['writing'],
    ['log'],
    ['tables', 'requests'],
    ['postgres'],
    ['api'],
  ],
  config: [],
  sync: [['rounds'], ['calls'], ['ledger'], ['protocol', 'api']],
  transfer: [['csv', 'json', 'sqlite'], ['rows'], ['values'], ['text'], ['options']],
  engine: [
    ['runtime'],
    ['client', 'runtime/session'],
    ['runtime/whole-database'],
    ['runtime/context', 'runtime/opening'],
    ['drafts', 'migrations'],
    ['records'],
    ['records/sql-text'],
    ['records/writing'],
    ['records/reading'],
    ['records/workspace'],
    ['commits', 'locks', 'bus'],
    ['collisions', 'rules', 'protocol'],
    ['journal', 'blocks'],
    ['store', 'sqlite'],
    ['api', 'changes'],
    ['schema'],
    ['data', 'graph'],
    ['errors', 'timing'],
  ],
};

/** The layers as docs/architecture.md shows them. */
export function diagram() {
  /** @param {string} title @param {Layers} layers */
  const column = (title, layers) =>
    layers
      .map((names, at) => `${(at === 0 ? title : '').padEnd(10)}${names.join('  ')}`)
      .join('\n');
  const folders = Object.entries(folderLayers).filter(([, layers]) => layers.length > 0);
  return [
    column('packages', packageLayers),
    ...folders.toReversed().map(([name, layers]) => column(name, layers)),
  ].join('\n\n');
}
