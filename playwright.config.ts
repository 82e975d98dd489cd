import { defineConfig } from '@playwright/test';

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
    { name: 'browser', testDir: 'tests/browser' },
    { name: 'ui', testDir: 'tests/ui' },
    { name: 'demo', testDir: 'tests/demo' },
    { name: 'package', testDir: 'tests/package', timeout: 600_000 },
    { name: 'crash', testDir: 'tests/crash', timeout: 0 },
    { name: 'other-browsers', testDir: 'tests/other-browsers', timeout: 180_000 },
  ],
});
