import { parseAst } from 'rolldown/parseAst';

/** The methods that opening and closing a database need. All else goes through SQLite's C functions. */
const KEPT = ['close', 'handleError'];

/**
 * sql.js without its tables of constants and its statement API, which no bundler can shake out and
 * which are a third of it. It throws if the script is not as expected, as after an upgrade.
 * @param {string} code
 * @returns {string}
 */
export function trimSqlJs(code) {
  /** @type {{ start: number, end: number, text: string, kind: string }[]} */
  const cuts = [];
  JSON.stringify(parseAst(code), (_, node) => {
    const cut = replacementFor(node, code);
    if (cut) cuts.push({ start: node.start, end: node.end, ...cut });
    return cut || typeof node === 'bigint' ? undefined : node;
  });
  if (new Set(cuts.map(({ kind }) => kind)).size < 3)
    throw new Error('sql.js has changed its shape.');
  return cuts
    .toSorted((a, b) => b.start - a.start)
    .reduce((text, cut) => text.slice(0, cut.start) + cut.text + text.slice(cut.end), code);
}

/**
 * @param {{ type?: string, start: number, end: number } | null} node
 * @param {string} code
 * @returns {{ kind: string, text: string } | undefined}
 */
function replacementFor(node, code) {
  if (!node?.type) return undefined;
  const opening = code.slice(node.start, Math.min(node.end, node.start + 60));
  if (node.type === 'ObjectExpression' && opening.startsWith('{SQLITE_ABORT:'))
    return { kind: 'constants', text: '{}' };
  if (node.type === 'Literal' && opening.startsWith('"SQLITE_ABORT '))
    return { kind: 'names', text: '""' };
  // Its own classes have one-letter names. So have some of Emscripten's, but those assign no prototypes.
  const method =
    node.type === 'AssignmentExpression' &&
    /^\w\.prototype(?:\.([\w$]+)|\[.*?\])\s*=\s*function/.exec(opening);
  return method && !KEPT.includes(method[1] ?? '') ? { kind: 'method', text: '0' } : undefined;
}
