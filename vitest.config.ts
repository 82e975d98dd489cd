import { configDefaults, defineConfig } from 'vitest/config';
import { alias } from './vite.config.js';

/** Simulations and tests of size, which take some seconds each. `npm run test:long` runs them. */
const LONG = [
  'packages/engine/src/blocks/model.test.ts',
  'packages/engine/src/collisions/history.test.ts',
  'packages/engine/src/graph/graph.test.ts',
  'packages/engine/src/journal/{damage,deleted-values,fault-*,full-disk}.test.ts',
  'packages/engine/src/locks/interleaving.test.ts',
  'packages/engine/src/runtime/leaks.test.ts',
  'packages/hub/src/{simulation,serial-simulation,devices/connection,devices/fairness,http/handler,sync/push}.test.ts',
  'packages/transfer/src/round-trip.test.ts',
];

/** These load modules anew or use up SQLite's memory, which would disturb the files that come after them. */
const ISOLATED = ['packages/ui/**/*.test.ts', 'packages/engine/src/sqlite/out-of-memory.test.ts'];

export default defineConfig({
  resolve: { alias },
  test: {
    // Generous, as no test measures time: this only ends one that hangs.
    testTimeout: 60_000,
    // The default leaves a core free, which on two cores nearly doubles the time.
    maxWorkers: '100%',
    execArgv: ['--expose-gc'],
    restoreMocks: true,
    silent: 'passed-only',
    unstubEnvs: true,
    projects: [
      {
        extends: true,
        test: {
          name: 'quick',
          include: ['packages/**/*.test.ts', 'demo/**/*.test.ts', 'tests/fixtures/*.test.ts'],
          exclude: [...configDefaults.exclude, ...LONG, ...ISOLATED],
          // Loading the engine, SQLite and PGlite for each file would take longer than the tests do.
          // So files share their modules, and a test must put back any global that it changes.
          isolate: false,
        },
      },
      { extends: true, test: { name: 'isolated', include: ISOLATED } },
      { extends: true, test: { name: 'long', include: LONG } },
    ],
  },
});
