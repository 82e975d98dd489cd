// Packs a release or the working tree, each with its own scripts, and installs it as a user would have it.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Release } from './releases.js';
import { run } from './run.js';

export const CACHE = resolve('node_modules/.cache/holdfast-compat');

/** The folder that has a release's files, its dependencies, and its own package among those. */
export const folderOf = ({ commit }: Release) => join(CACHE, commit);

export const packageIn = (folder: string) => join(folder, 'node_modules/holdfast');

export const remove = (folder: string) => rmSync(folder, { recursive: true, force: true });

/** Unpacks the files of a release's commit into a folder. */
export async function extract({ commit }: Release, folder: string) {
  const archive = join(folder, 'release.tar');
  await run('.', 'git', 'archive', '--output', archive, commit);
  await run(folder, 'tar', '-xf', archive);
  rmSync(archive);
}

/** Compilers treat files under `node_modules` as libraries, so the build runs in a temporary folder. */
async function pack(copySource: (to: string) => unknown, dependencies: string, target: string) {
  const source = mkdtempSync(join(tmpdir(), 'holdfast-compat-build-'));
  try {
    await copySource(source);
    symlinkSync(dependencies, join(source, 'node_modules'));
    await run(source, 'npm', 'pack');
    const tarball = readdirSync(source).find((name) => name.endsWith('.tgz'))!;
    mkdirSync(target, { recursive: true });
    await run(target, 'tar', '-xzf', join(source, tarball), '--strip-components=1');
  } finally {
    remove(source);
  }
}

async function requireCommit({ name, commit }: Release) {
  try {
    await run('.', 'git', 'cat-file', '-e', `${commit}^{commit}`);
  } catch (cause) {
    const shallow = await run('.', 'git', 'rev-parse', '--is-shallow-repository').catch(() => '');
    const advice =
      shallow.trim() === 'true'
        ? 'This clone is shallow and lacks it. Run: git fetch --unshallow'
        : 'It is not here. Run the suite in a full clone of the repository.';
    throw new Error(`Release ${name} is built from commit ${commit}. ${advice}`, { cause });
  }
}

/** Builds a release with the dependencies of its own lock file, unless the cache has it. */
export async function installRelease(release: Release) {
  await requireCommit(release);
  if (existsSync(folderOf(release))) return;
  console.log(`Building release ${release.name}, which later runs will find in ${CACHE}.`);
  // The folder gets its name last, so that a build which was interrupted is never taken as whole.
  const draft = mkdtempSync(join(CACHE, 'draft-'));
  try {
    await extract(release, draft);
    await run(draft, 'npm', 'ci', '--include=dev', '--ignore-scripts', '--prefer-offline');
    await pack((to) => extract(release, to), join(draft, 'node_modules'), packageIn(draft));
    if (!existsSync(folderOf(release))) renameSync(draft, folderOf(release));
  } finally {
    remove(draft);
  }
}

/** Builds the working tree, with what is not committed yet, and leaves its `dist` alone. */
export async function installMain(folder: string) {
  const listed = await run('.', 'git', 'ls-files', '-z', '-co', '--exclude-standard');
  const files = listed.split('\0').filter(existsSync);
  const copy = (to: string) => files.forEach((file) => cpSync(file, join(to, file)));
  await pack(copy, resolve('node_modules'), packageIn(folder));
}
