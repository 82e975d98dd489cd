import { appendFileSync, cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from '@playwright/test';
import { createServer } from 'vite';
import {
  badge,
  buildDemo,
  expect,
  follow,
  press,
  temporaryFolder,
  test,
  untilInstalled,
} from './demo-test.js';

let nextVersion: string;

// Its page and its worker each say one thing differently.
test.beforeAll(async () => {
  nextVersion = temporaryFolder();
  await buildDemo(nextVersion, () => [
    {
      name: 'next-version',
      transform: (code) =>
        code.replace('Close order', 'Finish order').replace('Skip this part', 'Leave it out'),
    },
  ]);
});

test.afterAll(() => rmSync(nextVersion, { recursive: true }));

function deploy(folder: string) {
  rmSync(folder, { recursive: true });
  cpSync(nextVersion, folder, { recursive: true });
}

/** Resolves to what becomes of the version that it finds. It finds none if it joins a look that began before the deploy. */
const lookForUpdate = (page: Page) =>
  page.evaluate(async () => {
    const registration = await navigator.serviceWorker.ready;
    await registration.update();
    const found = registration.installing ?? registration.waiting;
    while (found?.state === 'installing') {
      await new Promise((resolve) => found.addEventListener('statechange', resolve));
    }
    return found?.state;
  });

async function expectVersion(page: Page, pageSays: string, workerSays: string) {
  await follow(page, 'Orders');
  await follow(page, 'Replace leaking');
  await press(page, pageSays);
  await expect(page.getByRole('dialog')).toContainText(workerSays);
  await press(page, 'Cancel');
}

test('the browser finds the app installable', async ({ tab, tabs, host }) => {
  const page = await tab();
  await untilInstalled(page);
  const session = await tabs.newCDPSession(page);
  const { errors, manifest } = await session.send('Page.getAppManifest');
  expect(errors).toEqual([]);
  expect(manifest).toMatchObject({ startUrl: host.url, scope: host.url });
  expect(await session.send('Page.getInstallabilityErrors')).toEqual({ installabilityErrors: [] });
});

test('a tab that leads after a deploy runs its own version, until the user updates', async ({
  tab,
  host,
}) => {
  const first = await tab();
  await untilInstalled(first);
  const second = await tab();
  deploy(host.folder);
  await expect.poll(() => lookForUpdate(second)).toBe('installed');
  // Each change of the notice moves the screen below it.
  const notice = (page: Page) => page.getByText('A new version is ready.');
  await expect(notice(second)).toContainText('Close the other tabs to update.');

  await first.close();
  await expect(badge(second)).toContainText('Leader');
  await expect(notice(second).getByRole('button')).toBeVisible();
  await expectVersion(second, 'Close order', 'Skip this part');
  const third = await tab();
  await expect(notice(third)).toContainText('Close the other tabs to update.');
  await expectVersion(third, 'Close order', 'Skip this part');
  await third.close();
  await expect(notice(second).getByRole('button')).toBeVisible();

  await second.getByRole('checkbox', { name: 'Run for ten minutes' }).check();
  await expect(second.getByText('3 of 4 done')).toBeVisible();
  await host.stop();
  await Promise.all([second.waitForEvent('load'), press(second, 'Update')]);
  await expectVersion(second, 'Finish order', 'Leave it out');
  await expect(second.getByText('3 of 4 done')).toBeVisible();
});

test('a deploy with a file from another build is not installed', async ({ tab, host }) => {
  const page = await tab();
  await untilInstalled(page);
  deploy(host.folder);
  appendFileSync(join(host.folder, 'index.html'), '<!-- Another build -->');
  await expect.poll(() => lookForUpdate(page)).toBe('redundant');
  await page.reload();
  await expectVersion(page, 'Close order', 'Skip this part');
});

test('the dev server opens the app at once from a cold cache', async ({ tabs }) => {
  const cacheDir = temporaryFolder();
  // A build in this process has left it at 'production'.
  const environment = process.env.NODE_ENV;
  process.env.NODE_ENV = 'development';
  const server = await createServer({
    configFile: 'vite.config.ts',
    cacheDir,
    logLevel: 'error',
    server: { host: '127.0.0.1', port: 0, watch: null },
  });
  try {
    await server.listen();
    const page = await tabs.newPage();
    const seen: string[] = [];
    page.on('load', () => seen.push('load'));
    page.on('console', (message) => message.type() === 'error' && seen.push(message.text()));
    await page.goto(server.resolvedUrls!.local[0]!);
    await follow(page, 'Van stock');
    await Promise.all([page.waitForEvent('download'), press(page, 'Export')]);
    expect(seen).toEqual(['load']);
  } finally {
    process.env.NODE_ENV = environment;
    await server.close();
    rmSync(cacheDir, { recursive: true, force: true });
  }
});
