// Runs the crash suite: npm run test:crash -- --seed 7 --faults 200
import { spawnSync } from 'node:child_process';
import { parseArgs } from 'node:util';

const { values } = parseArgs({
  options: { seed: { type: 'string', default: '1' }, faults: { type: 'string', default: '30' } },
});
if (![values.seed, values.faults].every((it) => /^\d+$/.test(it))) {
  throw new Error('--seed and --faults take whole numbers.');
}
const { status } = spawnSync('npx playwright test --project crash', {
  shell: true,
  stdio: 'inherit',
  env: { ...process.env, SEED: values.seed, FAULTS: values.faults },
});
process.exit(status ?? 1);
