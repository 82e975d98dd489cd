import { defineConfig } from '@playwright/test';

/** The part of the browser tests that `npm test` runs. */
const MAIN_FLOW = /\/(example|idb-store)\.test\.ts$/;

export default defineConfig({
  globalSetup: './tests/support/global-setup.ts',
  // One browser at a time: a starved leader looks frozen, and would be taken over.
  workers: 1,
  retries: 0,
  forbidOnly: Boolean(process.env.CI),
  reporter: 'list',
  timeout: 60_000,
  expect: { timeout: 15_000 },
  projects: [
    { name: 'main-flow', testDir: 'tests/browser', testMatch: MAIN_FLOW },
    { name: 'browser', testDir: 'tests/browser', testIgnore: MAIN_FLOW },
    { name: 'ui', testDir: 'tests/ui' },
    { name: 'demo', testDir: 'tests/demo' },
    { name: 'package', testDir: 'tests/package', timeout: 600_000 },
    { name: 'crash', testDir: 'tests/crash', timeout: 0 },
    { name: 'firefox', testDir: 'tests/other-browsers', timeout: 90_000 },
    { name: 'webkitgtk', testDir: 'tests/other-browsers', timeout: 90_000 },
  ],
});
