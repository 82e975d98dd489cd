import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test as base, type BrowserContext, expect, type Page } from '@playwright/test';
import { build, type Plugin, preview } from 'vite';
import { Profile } from '../support/profile.js';

const config = { configFile: 'vite.config.ts', logLevel: 'error' } as const;

export const temporaryFolder = () => mkdtempSync(join(tmpdir(), 'holdfast-demo-'));

export async function buildDemo(outDir: string, extra: () => Plugin[] = () => []) {
  await build({ ...config, plugins: extra(), worker: { plugins: extra }, build: { outDir } });
}

interface Host {
  readonly url: string;
  /** The files that it serves, which are this test's own. */
  readonly folder: string;
  stop(): Promise<void>;
}

export const test = base.extend<
  {
    host: Host;
    /** Where the host's `/hub/` leads. */
    hubPort: number | undefined;
    tabs: BrowserContext;
    /** A new tab that shows the app. */
    tab: (hash?: string) => Promise<Page>;
  },
  { built: string }
>({
  built: [
    // oxlint-disable-next-line no-empty-pattern
    async ({}, use) => {
      const folder = temporaryFolder();
      await buildDemo(folder);
      await use(folder);
      rmSync(folder, { recursive: true });
    },
    { scope: 'worker' },
  ],
  hubPort: undefined,
  async host({ built, hubPort }, use) {
    if (hubPort) process.env.HUB_PORT = `${hubPort}`;
    const folder = temporaryFolder();
    cpSync(built, folder, { recursive: true });
    const server = await preview({
      ...config,
      base: '/under/a/path/',
      appType: 'mpa',
      // The proxy would log each request to a hub that the test has not started yet.
      logLevel: hubPort ? 'silent' : 'error',
      build: { outDir: folder },
      // The browser's own cache must not stand in for the service worker's.
      preview: { host: '127.0.0.1', port: 0, headers: { 'cache-control': 'no-store' } },
    });
    await use({ url: server.resolvedUrls!.local[0]!, folder, stop: () => server.close() });
    await server.close();
    rmSync(folder, { recursive: true });
  },
  // oxlint-disable-next-line no-empty-pattern
  async tabs({}, use) {
    const profile = new Profile();
    await use(await profile.context());
    await profile.dispose();
    expect(profile.pageErrors).toEqual([]);
  },
  tab: ({ host, tabs }, use) =>
    use(async (hash = '') => {
      const page = await tabs.newPage();
      await page.goto(host.url + hash);
      await expect(badge(page)).toContainText('All saved');
      return page;
    }),
});

export { expect };

export const badge = (page: Page) => page.locator('hf-status').getByRole('status');
export const title = (page: Page) => page.getByRole('heading', { level: 1 });
export const field = (page: Page, name: string) => page.getByRole('textbox', { name });

export const press = (page: Page, name: string) =>
  page.getByRole('button', { name, exact: true }).click();

export const follow = (page: Page, name: string) =>
  page.getByRole('link', { name }).first().click();

export async function choose(page: Page, name: string, option: string) {
  await page.getByRole('combobox', { name }).fill(option);
  await page.getByRole('option', { name: option, exact: true }).click();
}

/** Wait for it before the next navigation: a page that is just loading then is not claimed, and stays without the service worker. */
export const untilInstalled = (page: Page) =>
  page.waitForFunction(() => navigator.serviceWorker.controller?.state === 'activated');
