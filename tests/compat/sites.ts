import { cpSync, mkdtempSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, preview } from 'vite';
import { expect, onTestFinished } from 'vitest';
import { Profile } from '../support/profile.js';
import type { Build } from './builds.js';
import { remove } from './install.js';

function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'holdfast-compat-site-'));
  onTestFinished(() => remove(folder));
  return folder;
}

/** A copy of the page in `site`, in a place where `holdfast` is the given build. */
export function siteFor({ folder }: Build) {
  const copy = scratchFolder();
  for (const part of ['compat/site', 'compat/program', 'fixtures/release-1'])
    cpSync(join('tests', part), join(copy, part), { recursive: true });
  symlinkSync(join(folder, 'node_modules'), join(copy, 'node_modules'));
  return join(copy, 'compat/site');
}

/** Builds each folder as a Vite app, and serves them all from one origin. Returns their addresses. */
export async function serve(...roots: string[]) {
  const outDir = scratchFolder();
  const shared = { configFile: false, logLevel: 'error' } as const;
  for (const [at, root] of roots.entries()) {
    const options = { outDir: join(outDir, String(at)), minify: false };
    await build({ ...shared, root, base: './', build: options });
  }
  const server = await preview({
    ...shared,
    build: { outDir },
    preview: { host: '127.0.0.1', port: 0 },
  });
  onTestFinished(() => server.close());
  return roots.map((_, at) => `${server.resolvedUrls!.local[0]}${at}/`);
}

export function newProfile() {
  const profile = new Profile();
  onTestFinished(async () => {
    await profile.dispose();
    expect(profile.pageErrors).toEqual([]);
  });
  return profile;
}
