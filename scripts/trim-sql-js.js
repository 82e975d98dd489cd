import { parseAst } from 'rolldown/parseAst';

/**
 * What Holdfast never reaches: the type of a node, how its source begins, and what takes its place.
 * Of sql.js's own API only opening and closing are used. All else goes through SQLite's C functions.
 * @type {[type: string, opening: RegExp, replacement: string][]}
 */
const CUTS = [
  // The tables of constants
  ['ObjectExpression', /^\{SQLITE_ABORT:/, '{}'],
  ['Literal', /^"SQLITE_ABORT /, '""'],
  // The statement API. Some of Emscripten's classes have one-letter names too, but no prototypes.
  ['AssignmentExpression', /^\w\.prototype(?!\.close\b|\.handleError\b)\S*?=\s*function/, '0'],
  ['AssignmentExpression', /^\w\.prototype\.\w+=\s*\w\.prototype\./, '0'],
  ['FunctionDeclaration', /^function \w\(\w,\w\)\{this\.\w+=\w;this\.db=/, ''],
  ['FunctionDeclaration', /^function \w\(\w,\w\)\{this\.db=/, ''],
  ['CallExpression', /^\w\("sqlite3_(?!(open|close_v2|errmsg|extended_errcode)")/, '0'],
  // The C functions and Emscripten's helpers that only that API calls
  ['AssignmentExpression', /^\w\._sqlite3_(aggregate|bind_param|data|exec|free|update)/, '0'],
  ['AssignmentExpression', /^\w\._sqlite3_((normalized_)?sql|(result|value)_int)=/, '0'],
  ['AssignmentExpression', /^\w\.(stack[A-Z]|lengthBytesUTF8|stringToNew|writeArray)/, '0'],
  // Its own ways to be imported, and to load the wasm
  ['IfStatement', /^if \(typeof define ===/, '{}'],
  ['IfStatement', /^if\(\w+\|\|\w+\)\{try\{\w+=\(new URL/, ''],
  ['ExpressionStatement', /^\w+\?\?=\w\.locateFile/, 'return;'],
  // The old extension functions, a terminal, /proc and timers
  ['CallExpression', /^console\.warn\("sql\.js: legacy/, '0'],
  ['ObjectExpression', /^\{open\(\w\)\{var \w=\w+\[\w\.node\.\w+\];if\(!\w\)throw/, '{}'],
  ['ObjectExpression', /^\{\w+\(\)\{\w:\{if\(!\w+\.length\)\{var \w=null;globalThis\.window/, '{}'],
  ['ObjectExpression', /^\{\w+\(\w,\w\)\{\w===null\|\|\w===10\?/, '{}'],
  ['FunctionExpression', /^function\(\)\{\w+\("\/proc"\)/, 'function(){}'],
  ['ArrowFunctionExpression', /^\(\w,\w\)=>\{\w+\[\w\]&&\(clearTimeout/, '()=>0'],
  // Mapped files, which SQLite does not use with an exclusive lock and without mmap_size
  ['FunctionExpression', /^function\((\w,){6}\w\)\{\w=\w<-9007199254740992/, '()=>-52'],
  ['FunctionExpression', /^function\((\w,){5}\w\)\{\w=\w<-9007199254740992/, '()=>-52'],
  ['FunctionExpression', /^\((\w,){4}\w\)\{if\(\(\w\.node\.mode&61440\)!==32768\)/, '(){}'],
  // Renaming, which the wasm does not import, and setting a file's times, which only lock files need
  ['FunctionExpression', /^\(\w,\w,\w\)\{try\{var \w=\w+\(\w,\w\)\}catch\(\w\)\{\}/, '(){}'],
  ['FunctionExpression', /^function\((\w,){3}\w\)\{try\{\w&=256;/, '()=>-52'],
  // Folders, which too are only for lock files, and reading links, of which SQLite meets none
  ['FunctionExpression', /^function\(\w,\w,\w\)\{try\{return [^}]*&-19\),0\}/, '()=>-52'],
  ['FunctionExpression', /^function\(\w\)\{try\{return \w=\w\(\w\),\S+?\(\w\),0\}/, '()=>-52'],
  ['IfStatement', /^if\(\w===512\)/, 'return-28;'],
  ['FunctionExpression', /^function\((\w,){3}\w\)\{try\{[^}]*if\(\w<=0\)return-28/, '()=>-28'],
  // Options of Emscripten's that nobody sets
  ['LogicalExpression', /^\w\.(noExitRuntime|printErr|print|wasmBinary|thisProgram)&&/, '0'],
  ['LogicalExpression', /^!\w\.logReadFiles/, '0'],
  ['IfStatement', /^if\(\w+\)for\(typeof \w+==="function"&&\(\w\.preInit/, ''],
  ['ObjectExpression', /^\{USER:"web_user"/, '{}'],
  ['LogicalExpression', /^\w&&\(\w\("Running\.\.\."\)/, '0'],
];

/** Has a bundler, or Vitest, take sql.js without those parts. */
export const trimmedSqlJs = {
  name: 'trim-sql-js',
  transform: { filter: { id: /sql-wasm-browser\.js$/ }, handler: trimSqlJs },
};

/**
 * sql.js without the parts above, which no bundler can shake out and which are over a third of it.
 * It throws if the script is not as expected, as after an upgrade.
 * @param {string} code
 * @returns {string}
 */
function trimSqlJs(code) {
  /** @type {{ start: number, end: number, rule: (typeof CUTS)[number] }[]} */
  const cuts = [];
  JSON.stringify(parseAst(code), (_, node) => {
    const opening = node?.type && code.slice(node.start, Math.min(node.end, node.start + 80));
    const rule = CUTS.find(([type, start]) => type === node?.type && start.test(opening));
    if (rule) cuts.push({ start: node.start, end: node.end, rule });
    return rule || typeof node === 'bigint' ? undefined : node;
  });
  const unused = CUTS.find((rule) => !cuts.some((cut) => cut.rule === rule));
  if (unused) throw new Error(`sql.js has changed its shape: nothing matches ${unused[1]}.`);
  return cuts
    .toSorted((a, b) => b.start - a.start)
    .reduce((text, cut) => text.slice(0, cut.start) + cut.rule[2] + text.slice(cut.end), code);
}
