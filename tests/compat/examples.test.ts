import { copyFileSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { main, releases } from './builds.js';
import { bundle } from './bundle.js';
import { cannotRun, endInError } from './examples/cannot-run.js';
import type { Outcome } from './examples/harness.js';
import { toJavaScript } from './examples/to-javascript.js';
import { copyExamples, EXAMPLES, makeWorkspace } from './examples/workspace.js';
import { remove } from './install.js';
import { run } from './run.js';
import { newProfile, serve } from './sites.js';

type Example = { page: string; code: string };

const matches = (example: Example, { page, code }: Example) =>
  example.page === page && example.code.includes(code);

async function runExamples(workspace: string, names: string[]): Promise<Record<string, Outcome>> {
  await bundle('tests/compat/examples/harness.ts', join(workspace, 'harness.js'));
  await run(workspace, process.execPath, 'harness.js', ...names);
  return JSON.parse(readFileSync(join(workspace, 'outcomes.json'), 'utf8'));
}

describe.each(releases)('the examples in the manual of release $name', (release) => {
  const scratch = mkdtempSync(join(tmpdir(), 'holdfast-compat-manual-'));
  const [onMain, onRelease] = [join(scratch, 'main'), join(scratch, 'release')];
  const readmeApp = join(onMain, EXAMPLES, 'app');
  let compiled: Promise<string>;

  afterAll(() => remove(scratch));
  beforeAll(async () => {
    await makeWorkspace(onMain, release, main);
    await makeWorkspace(onRelease, release, release.old);
    // The release's own check writes the examples as modules, whether or not they then compile.
    compiled = run(onMain, process.execPath, 'scripts/check-docs.js');
    await compiled.catch(() => {});
    copyExamples(onMain, onRelease);
  });

  test('compile against the declarations of main', async () => {
    expect(await compiled).toMatch(/^[1-9]\d* examples compile/);
  });

  test('do in Node what they did on the release', async () => {
    toJavaScript(onMain);
    const all = toJavaScript(onRelease);
    const unused = [...cannotRun, ...endInError].filter(
      (row) => !all.some((it) => matches(it, row)),
    );
    expect(unused).toEqual([]);
    const examples = all.filter((example) => !cannotRun.some((row) => matches(example, row)));
    const names = examples.map(({ name }) => name);

    const expected = await runExamples(onRelease, names);
    const found = await runExamples(onMain, names);
    for (const example of examples) {
      const { name } = example;
      const mayThrow = endInError.some((row) => matches(example, row));
      if (!mayThrow) expect.soft(expected[name]!.thrown, `${name} on the release`).toBeNull();
      // Main may add a field to an object, and nothing else.
      expect.soft(found[name], name).toMatchObject(expected[name]!);
    }
  });

  test('pass as the unit tests of docs/testing.md', async () => {
    const [vitest, config] = ['node_modules/vitest/vitest.mjs', join(onMain, 'plain.config.js')];
    writeFileSync(config, "export default { cacheDir: '.vite', test: { testTimeout: 120_000 } };");
    const options = ['--config', config, '--root', readmeApp, '--reporter', 'json'];
    const report = JSON.parse(await run(onMain, process.execPath, vitest, 'run', ...options));
    expect(report.numPassedTests).toBeGreaterThanOrEqual(3);
    expect(report.numPassedTests).toBe(report.numTotalTests);
  });

  test('run in Chromium as the app of the README, in two tabs', async () => {
    copyFileSync('tests/compat/examples/readme.html', join(readmeApp, 'index.html'));
    const [url] = await serve(readmeApp);
    const profile = newProfile();
    const first = await profile.visit(url!);
    await expect.poll(() => first.innerText('body')).toBe('Pump 4 is done.');
    // The example's own live query logs the open jobs, of which none is left.
    const logged = async () => (await first.consoleMessages()).map((message) => message.text());
    await expect.poll(logged).toContain('[]');

    const second = await profile.visit(url!);
    for (const page of [first, second])
      await expect.poll(() => page.innerText('body')).toBe('Pump 4 is done. Pump 4 is done.');
  });
});
