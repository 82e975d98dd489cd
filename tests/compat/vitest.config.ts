import { defineConfig } from 'vitest/config';

// Unlike the unit tests, these have no alias that leads from `holdfast` to the source.
export default defineConfig({
  test: {
    include: ['tests/compat/*.test.ts'],
    globalSetup: 'tests/compat/global-setup.ts',
    // Generous, as no test measures time: these only end one that hangs.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 60_000 } },
    maxWorkers: 2,
  },
});
