import { execFileSync, spawn } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { APP_PAGES, codeBlocks, fileNameOf } from '../../scripts/markdown.js';
import type { Profile } from '../support/profile.js';
import { expect, test } from '../support/test.js';

const EXAMPLE = 'tests/package/example';
const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const run = (cwd: string, command: string, ...args: string[]) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });

let scratch: string;
test.beforeEach(() => void (scratch = mkdtempSync(join(tmpdir(), 'holdfast-package-'))));
test.afterEach(() => rmSync(scratch, { recursive: true, force: true }));

const sources: Record<string, () => string> = {
  'a tarball'() {
    const name = run('.', 'npm', 'pack', '--silent', '--pack-destination', scratch)
      .trim()
      .split('\n')
      .at(-1)!;
    return join(scratch, name);
  },

  /** A repository of the working tree, so that what is not committed yet is tested too. */
  'a git URL'() {
    const repository = join(scratch, 'repository');
    const files = run(
      '.',
      'git',
      'ls-files',
      '-z',
      '--cached',
      '--others',
      '--exclude-standard',
    ).split('\0');
    for (const file of files.filter(existsSync)) cpSync(file, join(repository, file));
    run(repository, 'git', 'init');
    run(repository, 'git', 'add', '.');
    run(
      repository,
      'git',
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.invalid',
      'commit',
      '-m',
      'Test',
    );
    return `git+${pathToFileURL(repository).href}`;
  },
};

/** Runs a Vite server for as long as `visit` takes. */
async function withVite(app: string, args: string[], visit: (url: string) => Promise<void>) {
  const vite = spawn(
    process.execPath,
    ['node_modules/vite/bin/vite.js', ...args, '--host', '127.0.0.1'],
    { cwd: app },
  );
  let output = '';
  try {
    const url = await new Promise<string>((resolve, reject) => {
      for (const stream of [vite.stdout, vite.stderr]) {
        stream.on('data', (chunk) => {
          output += stripVTControlCharacters(String(chunk));
          const found = /(http:\/\/127\S+)\s/.exec(output);
          if (found) resolve(found[1]!);
        });
      }
      vite.on('exit', () => reject(new Error(output)));
    });
    await visit(url);
    expect(output).not.toMatch(/error|externalized|failed/i);
  } finally {
    vite.kill();
  }
}

async function closeAJob(profile: Profile, url: string, title: string) {
  const first = await profile.visit(url);
  await expect(first.getByText('This tab is the leader')).toBeVisible({ timeout: 60_000 });
  const second = await profile.visit(url);
  await first.getByLabel('Title').fill(title);
  await first.getByRole('button', { name: 'Add job' }).click();
  await second.getByRole('button', { name: 'Close' }).click();
  await expect(first.getByText(`${title} Done`)).toBeVisible();
  await Promise.all([first.close(), second.close()]);
}

/** Makes an app of the files in the manual, exactly as they are printed. */
function copyManualApp(folder: string) {
  cpSync('tests/package/manual', folder, { recursive: true });
  for (const { code } of APP_PAGES.flatMap(codeBlocks)) {
    const name = fileNameOf(code);
    if (name) writeFileSync(join(folder, name), code);
  }
}

async function runReadmeExample(profile: Profile, url: string) {
  const page = await profile.visit(url);
  await expect(page.getByText('Pump 4 is done')).toBeVisible({ timeout: 60_000 });
  // Its live query logs the open jobs, of which none is left.
  const logged = async () => (await page.consoleMessages()).map((message) => message.text());
  await expect.poll(logged).toContain('[]');
  await page.close();
}

async function runReactExample(profile: Profile, url: string) {
  const first = await profile.visit(`${url}react.html`);
  await expect(first.getByRole('button')).toHaveText(['Close Fan 1', 'Close Valve 2'], {
    timeout: 60_000,
  });
  const second = await profile.visit(`${url}react.html`);
  await second.getByLabel('Filter').fill('Val');
  await expect(second.getByRole('button')).toHaveText(['Close Valve 2']);
  await second.getByRole('button').click();
  await expect(first.getByRole('button')).toHaveText(['Close Fan 1']);
  await Promise.all([first.close(), second.close()]);
}

for (const [name, source] of Object.entries(sources)) {
  test(`installed from ${name}, the job board and the manual's app run in Vite with no configuration`, async ({
    profile,
  }) => {
    const app = join(scratch, 'app');
    mkdirSync(app);
    cpSync(EXAMPLE, app, { recursive: true });
    copyManualApp(join(app, 'manual'));
    writeFileSync(join(app, 'package.json'), '{ "type": "module", "private": true }');
    const tools = ['vite', 'vitest', 'lit', 'typescript'].map(
      (tool) => `${tool}@${devDependencies[tool] ?? dependencies[tool]}`,
    );
    run(app, 'npm', 'install', '--prefer-offline', source(), ...tools, 'react@19', 'react-dom@19');

    const strict = [
      '--noEmit',
      // A project that emits declarations must be able to name the types that it infers.
      '--declaration',
      '--strict',
      '--target',
      'es2022',
      '--module',
      'esnext',
      '--moduleResolution',
      'bundler',
    ];
    run(app, 'npx', 'tsc', ...strict, 'job-board.ts', 'worker.ts', 'manual/page.ts');

    await withVite(app, [], (url) => closeAJob(profile, url, 'In dev'));
    run(app, 'npx', 'vite', 'build', '--base', '/field/');
    await withVite(app, ['preview', '--base', '/field/'], (url) =>
      closeAJob(profile, url, 'In a build'),
    );

    // Both apps call their database 'field', so this one needs origins of its own.
    await withVite(app, ['manual', '--port', '6173'], async (url) => {
      await runReadmeExample(profile, url);
      await runReactExample(profile, url);
    });
    run(app, 'npx', 'vite', 'build', 'manual');
    await withVite(app, ['preview', 'manual', '--port', '7173'], (url) =>
      runReadmeExample(profile, url),
    );
    const report = JSON.parse(run(app, 'npx', 'vitest', 'run', '--reporter', 'json'));
    expect(report).toMatchObject({ numPassedTests: 3, numFailedTests: 0 });

    const inNode = `
      import { defineApp, defineSchema, t, table } from 'holdfast';
      import { memoryStore, openEngine } from 'holdfast/engine';
      for (const entry of Object.keys((await import('holdfast/package.json', { with: { type: 'json' } })).default.exports)) {
        if (!entry.endsWith('.json')) await import('holdfast' + entry.slice(1));
      }
      const schema = defineSchema({ version: 1, tables: { job: table({ title: t.text() }) } });
      const db = await openEngine(defineApp({ schema }), { store: memoryStore() });
      console.log((await db.create('job', { title: 'In Node' })).title);
      await db.close();`;
    expect(run(app, process.execPath, '--input-type=module', '--eval', inNode)).toBe('In Node\n');
  });
}
