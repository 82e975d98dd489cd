// Runs the hub's tests on a throw-away PostgreSQL: npm run test:postgres -- [vitest's filters]
import { spawnSync } from 'node:child_process';
import { startCluster } from './postgres-cluster.js';

const filters = process.argv.length > 2 ? process.argv.slice(2) : ['packages/hub'];
const { status } = spawnSync(
  process.execPath,
  ['node_modules/vitest/vitest.mjs', 'run', ...filters],
  {
    stdio: 'inherit',
    env: { ...process.env, HOLDFAST_TEST_POSTGRES: await startCluster() },
  },
);
process.exit(status ?? 1);
