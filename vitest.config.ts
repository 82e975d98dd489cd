import { defineConfig } from 'vitest/config';
import { alias } from './vite.config.js';

export default defineConfig({
  resolve: { alias },
  test: {
    include: ['packages/**/*.test.ts', 'demo/**/*.test.ts'],
    // Generous, as no test measures time: this only ends one that hangs.
    testTimeout: 60_000,
    execArgv: ['--expose-gc'],
    restoreMocks: true,
  },
});
