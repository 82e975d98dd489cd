import { defineConfig } from 'vitest/config';
import { trimmedSqlJs } from './scripts/trim-sql-js.js';
import { alias } from './vite.config.js';

export default defineConfig({
  resolve: { alias },
  // The tests run on sql.js as the package ships it.
  plugins: [{ ...trimmedSqlJs, enforce: 'pre' }],
  test: {
    include: ['packages/**/*.test.ts', 'demo/**/*.test.ts', 'tests/fixtures/*.test.ts'],
    // Generous, as no test measures time: this only ends one that hangs.
    testTimeout: 60_000,
    // The default leaves a core free, which on two cores nearly doubles the time.
    maxWorkers: '100%',
    execArgv: ['--expose-gc'],
    server: { deps: { inline: ['sql.js'] } },
    restoreMocks: true,
  },
});
