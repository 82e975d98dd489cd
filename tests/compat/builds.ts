import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inject } from 'vitest';
import type * as program from './program/index.js';
import { releases as listed } from './releases.js';

/** The test program, linked to the public entry points of one build. */
export type Build = typeof program & {
  readonly name: string;
  /** In this folder, `holdfast` is the build. */
  readonly folder: string;
};

async function load(name: string): Promise<Build> {
  const folder = join(inject('buildsFolder'), name);
  return { ...(await import(pathToFileURL(join(folder, 'program.js')).href)), name, folder };
}

export const main = await load('main');

export const releases = await Promise.all(
  listed.map(async (release) => ({ ...release, old: await load(release.name) })),
);
