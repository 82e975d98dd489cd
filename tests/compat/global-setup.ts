import { cpSync, mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { bundle } from './bundle.js';
import { CACHE, folderOf, installMain, installRelease, packageIn, remove } from './install.js';
import { releases } from './releases.js';

declare module 'vitest' {
  export interface ProvidedContext {
    /** It has a folder for each build, in which `holdfast` is that build. */
    buildsFolder: string;
  }
}

export default async function setUp(project: TestProject) {
  mkdirSync(CACHE, { recursive: true });
  // Being inside the repository, main's package finds main's dependencies.
  const folder = mkdtempSync(join(CACHE, 'run-'));
  try {
    for (const release of releases) {
      await installRelease(release);
      mkdirSync(join(folder, release.name));
      symlinkSync(
        join(folderOf(release), 'node_modules'),
        join(folder, release.name, 'node_modules'),
      );
    }
    const unpacked = process.env.HOLDFAST_COMPAT_PACKAGE;
    if (unpacked) cpSync(unpacked, packageIn(join(folder, 'main')), { recursive: true });
    else await installMain(join(folder, 'main'));

    for (const name of ['main', ...releases.map((release) => release.name)]) {
      writeFileSync(join(folder, name, 'package.json'), '{ "type": "module" }');
      await bundle('tests/compat/program/index.ts', join(folder, name, 'program.js'));
    }
  } catch (error) {
    remove(folder);
    throw error;
  }
  project.provide('buildsFolder', folder);
  return () => remove(folder);
}
