import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { type Build, main, releases } from './builds.js';
import { packageIn } from './install.js';
import { run } from './run.js';

function entryPointsOf({ folder }: Build) {
  const { exports } = JSON.parse(readFileSync(join(packageIn(folder), 'package.json'), 'utf8'));
  return Object.keys(exports)
    .filter((path) => !path.endsWith('.json'))
    .map((path) => `holdfast${path.slice(1)}`);
}

/** What the modules export when they run, each as in `holdfast/engine openEngine function`. */
async function valuesOf({ folder }: Build, entries: string[]) {
  const script = `
    for (const entry of ${JSON.stringify(entries)})
      for (const [name, value] of Object.entries(await import(entry)))
        console.log(entry, name, typeof value);`;
  const output = await run(folder, process.execPath, '--input-type=module', '--eval', script);
  return output.trim().split('\n');
}

/** What their declarations export, each as in `holdfast/engine Store type`. */
function declarationsOf({ folder }: Build, entries: string[]) {
  const options = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] };
  const files = entries.map(
    (entry) =>
      ts.resolveModuleName(entry, join(folder, 'program.js'), options, ts.sys).resolvedModule!
        .resolvedFileName,
  );
  const program = ts.createProgram(files, options);
  const checker = program.getTypeChecker();
  return entries.flatMap((entry, at) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(files[at]!)!)!;
    return checker.getExportsOfModule(module).flatMap((symbol) => {
      const { flags } =
        symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      return Object.entries({ type: ts.SymbolFlags.Type, value: ts.SymbolFlags.Value })
        .filter(([, meaning]) => flags & meaning)
        .map(([kind]) => `${entry} ${symbol.name} ${kind}`);
    });
  });
}

const missing = (wanted: string[], found: string[]) => wanted.filter((it) => !found.includes(it));

describe.each(releases)('what release $name exports', ({ old }) => {
  const entries = entryPointsOf(old);

  test('each entry point is still there', () => {
    expect(missing(entries, entryPointsOf(main))).toEqual([]);
  });

  test('each value is still exported', async () => {
    const values = await valuesOf(old, entries);
    expect(values).toContain('holdfast/engine openEngine function');
    expect(missing(values, await valuesOf(main, entries))).toEqual([]);
  });

  test('each name is still declared, as a type, a value or both', () => {
    const names = declarationsOf(old, entries);
    expect(names).toContain('holdfast/engine Store type');
    expect(missing(names, declarationsOf(main, entries))).toEqual([]);
  });
});
