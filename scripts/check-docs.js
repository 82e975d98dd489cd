// Type-checks the manual's examples, and follows its links.
//
// Each example becomes a module in tests/docs/examples, as `<page>.<n>.ts`, with its code on the lines
// that it has in the page. A name that it takes for granted, such as `db`, is imported from
// tests/docs/given/<page>.ts or else from every-page.ts. The files of the README's app are given
// nothing, and neither is an example that defines a schema, as what is given builds on those.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import ts from 'typescript';
import { diagram } from './layers.js';
import { anchors, APP_PAGES, codeBlocks, fileNameOf, links } from './markdown.js';

const EXAMPLES = 'tests/docs/examples';
const GIVEN = 'tests/docs/given';
const pages = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** The names that a module imports, declares or exports at its top level. @param {string} code */
function topLevelNames(code) {
  /** @type {string[]} */
  const names = [];
  /** @param {ts.Node} node */
  const visit = (node) => {
    const { name } = /** @type {ts.NamedDeclaration} */ (node);
    if (!name) ts.forEachChild(node, visit);
    else if (ts.isIdentifier(name)) names.push(name.text);
    else visit(name);
  };
  ts.createSourceFile('module.ts', code, ts.ScriptTarget.Latest)
    .statements.filter(
      (it) =>
        ts.isImportDeclaration(it) ||
        ts.isExportDeclaration(it) ||
        ts.isVariableStatement(it) ||
        ts.isFunctionDeclaration(it) ||
        ts.isClassDeclaration(it),
    )
    .forEach(visit);
  return names;
}

/** One line that imports what a page is given, but for what the example declares. @param {string} topic @param {string} code */
function importsFor(topic, code) {
  if (code.includes('defineSchema(')) return '';
  const taken = new Set(topLevelNames(code));
  let line = '';
  for (const module of [topic, 'every-page']) {
    const file = `${GIVEN}/${module}.ts`;
    if (!existsSync(file)) continue;
    const exported = readFileSync(file, 'utf8').match(/^export .*/gm) ?? [];
    const names = exported.flatMap(topLevelNames).filter((name) => !taken.has(name));
    for (const name of names) taken.add(name);
    line += `import { ${names.join(', ')} } from '../given/${module}.js';`;
  }
  return line;
}

/** Writes the modules, and returns the page of each. */
function writeExamples() {
  rmSync(EXAMPLES, { recursive: true, force: true });
  mkdirSync(`${EXAMPLES}/app`, { recursive: true });
  /** @type {Map<string, string>} */
  const pageOf = new Map();
  for (const page of pages) {
    const topic = basename(page, '.md');
    const examples = codeBlocks(page).filter(({ language }) =>
      /^(tsx?|typescript)$/.test(language),
    );
    for (const [at, { code, line }] of examples.entries()) {
      const [name, imports] = APP_PAGES.includes(page)
        ? [`app/${fileNameOf(code) ?? `${at + 1}.ts`}`, '']
        : [`${topic}.${at + 1}.ts`, importsFor(topic, code)];
      writeFileSync(`${EXAMPLES}/${name}`, imports + '\n'.repeat(line - 1) + code);
      pageOf.set(`${EXAMPLES}/${name}`, page);
    }
  }
  return pageOf;
}

/** @param {Map<string, string>} pageOf */
function typeErrors(pageOf) {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['node_modules/typescript/bin/tsc', '-p', 'tests/docs', '--pretty', 'false'],
    { encoding: 'utf8' },
  );
  if (status === 0) return [];
  const report = (stdout + stderr).trimEnd() || 'The compiler ended without a word.';
  return [
    report.replace(
      /^(\S+)\((\d+),(\d+)\)/gm,
      (_, file, line, column) => `${pageOf.get(file) ?? file}:${line}:${column}`,
    ),
  ];
}

/** @param {string} page */
function brokenLinks(page) {
  return links(page).flatMap(({ target, line }) => {
    if (URL.canParse(target)) return [];
    const [path, anchor] = target.split('#');
    const file = path ? join(dirname(page), path) : page;
    if (!existsSync(file)) return `${page}:${line}: There is no file ${file}.`;
    if (anchor && !anchors(file).has(anchor))
      return `${page}:${line}: ${file} has no heading #${anchor}.`;
    return [];
  });
}

/** The diagram has to show the layers that the linter enforces. */
function outdatedDiagram() {
  const page = 'docs/architecture.md';
  if (codeBlocks(page).some(({ code }) => code.trimEnd() === diagram())) return [];
  return [`${page}: The diagram differs from scripts/layers.js. It should be:\n\n${diagram()}\n`];
}

const pageOf = writeExamples();
const problems = [...typeErrors(pageOf), ...pages.flatMap(brokenLinks), ...outdatedDiagram()];
if (problems.length > 0) {
  console.error(problems.join('\n'));
  process.exit(1);
}
console.log(`${pageOf.size} examples compile, and the links of ${pages.length} pages resolve.`);
