// A release's manual as a project of its own, in which `holdfast` is any build that one chooses.
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Build } from '../builds.js';
import { extract, folderOf, packageIn, remove } from '../install.js';
import type { Release } from '../releases.js';

/** The release's files and tools, with the build installed in place of the release's own source. */
export async function makeWorkspace(folder: string, release: Release, build: Build) {
  const modules = join(folder, 'node_modules');
  mkdirSync(modules, { recursive: true });
  await extract(release, folder);
  remove(join(folder, 'packages'));
  const tools = join(folderOf(release), 'node_modules');
  for (const name of readdirSync(tools).filter((it) => it !== 'holdfast'))
    symlinkSync(join(tools, name), join(modules, name));
  symlinkSync(packageIn(build.folder), packageIn(folder));

  // The package's name and the compiler's `paths` would each lead from `holdfast` to the release's source.
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  const config = JSON.parse(readFileSync(join(folder, 'tsconfig.json'), 'utf8'));
  delete config.compilerOptions.paths;
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
}

/** Where the release's own check of its docs writes each example as a module. */
export const EXAMPLES = 'tests/docs/examples';

export function copyExamples(from: string, to: string) {
  cpSync(join(from, EXAMPLES), join(to, EXAMPLES), { recursive: true });
}
