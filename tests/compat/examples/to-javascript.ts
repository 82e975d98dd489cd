// Turns the modules that a release's check of its docs compiles into modules that harness.ts can run.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { EXAMPLES } from './workspace.js';

const GIVEN = 'tests/docs/given';

const modulesIn = (folder: string) =>
  readdirSync(folder)
    .filter((file) => file.endsWith('.ts'))
    .map((file) => ({ name: file.slice(0, -3), code: readFileSync(join(folder, file), 'utf8') }));

function write(folder: string, name: string, code: string) {
  const compilerOptions = { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.ESNext };
  writeFileSync(
    join(folder, `${name}.js`),
    ts.transpileModule(code, { compilerOptions }).outputText,
  );
}

/** A name that is only declared, such as `db`, follows the value that the harness gives it. */
const withValues = (code: string) =>
  code
    .replace(
      /^export declare const (\w+).*/gm,
      "export let $1; harness.bind('$1', (it) => ($1 = it));",
    )
    .replace(/^const schema\b/m, 'export $&');

const namesIn = (name: ts.BindingName): string[] =>
  ts.isIdentifier(name)
    ? [name.text]
    : name.elements.flatMap((it) => (ts.isBindingElement(it) ? namesIn(it.name) : []));

/** The example tells the harness the value of each of its expressions, and at its end of each variable. */
function withReports(code: string) {
  const file = ts.createSourceFile('example.ts', code, ts.ScriptTarget.Latest, true);
  const names = file.statements.flatMap((it) => {
    if (ts.isFunctionDeclaration(it)) return it.name!.text;
    if (!ts.isVariableStatement(it)) return [];
    return it.declarationList.declarations.flatMap(({ name }) => namesIn(name));
  });
  const statements = file.statements.map((it) =>
    ts.isExpressionStatement(it)
      ? `\nharness.result(${it.expression.getText()});`
      : it.getFullText(),
  );
  return `${statements.join('')}\nharness.declared({ ${names.join(', ')} });`;
}

/** Writes the JavaScript beside the TypeScript, and returns the examples. */
export function toJavaScript(workspace: string) {
  const [given, examples] = [join(workspace, GIVEN), join(workspace, EXAMPLES)];
  for (const { name, code } of modulesIn(given)) {
    write(given, name, withValues(code));
    // The compiler finds `./app.js` among the given files by `rootDirs`, which Node does not have.
    write(examples, name, `export * from '../given/${name}.js';`);
  }
  return modulesIn(examples).map(({ name, code }) => {
    write(examples, name, code);
    write(examples, `${name}.run`, withReports(code));
    return { name, page: name.split('.')[0]!, code };
  });
}
