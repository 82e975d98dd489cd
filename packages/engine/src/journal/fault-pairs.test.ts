import { describe, test } from 'vitest';
import { faults } from '../../testing/faults/faults.js';
import { EITHER, numbersOf, oneIn, picker, seeds } from '../../testing/faults/plans.js';
import { type Plan, simulate } from '../../testing/faults/simulation.js';

const names = Object.keys(faults);
const SAMPLES = 4;

describe.each(seeds)('with seed %i, all that is reported is true', (seed) => {
  // After a write that does not answer, these are the two steps of the fence and the second try.
  test.each(names)(
    'when a commit %s, and any fault strikes one of the next three operations',
    async (first) => {
      const pick = picker(seed + names.indexOf(first));
      const plan: Plan = { workload: 'two commits', seed, isEncrypted: pick(EITHER) };
      const commit = (await numbersOf(plan, 'write')).at(-2)!;
      for (const distance of [1, 2, 3]) {
        for (const second of oneIn(3, seed + distance + names.indexOf(first), names)) {
          const pair = { [commit]: first, [commit + distance]: second };
          await simulate({ ...plan, faults: pair, inOrder: pick(EITHER) });
        }
      }
    },
  );

  test.each(names)('when some write or claim %s, and another fault follows', async (first) => {
    const pick = picker(seed + names.indexOf(first));
    const plan: Plan = {
      workload: pick([
        'commits, checkpoints and a migration',
        'a file that grows and shrinks',
        'a disk that fills up',
      ] as const),
      seed,
      inOrder: pick(EITHER),
      isEncrypted: pick(EITHER),
    };
    const numbers = await numbersOf(plan, 'write', 'claim');
    for (let sample = 0; sample < SAMPLES; sample++) {
      const at = pick(numbers);
      await simulate({
        ...plan,
        faults: { [at]: first, [at + pick([1, 2, 3, 4, 5])]: pick(names) },
      });
    }
  });
});
