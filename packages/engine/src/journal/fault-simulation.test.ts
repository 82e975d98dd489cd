import { describe, expect, test } from 'vitest';
import { faults, holdsUpTheFence, stalls } from '../../testing/faults/faults.js';
import { EITHER, numbersOf, oneIn, picker, seeds } from '../../testing/faults/plans.js';
import { type Plan, simulate } from '../../testing/faults/simulation.js';

const names = Object.keys(faults);

async function strikeWrites(fault: string, plan: Plan, writes: number[]) {
  expect(writes.length).toBeGreaterThan(1);
  const goesUnnoticed = fault in stalls && !(plan.inOrder && holdsUpTheFence(fault));
  for (const write of writes)
    await simulate({ ...plan, faults: { [write]: fault }, goesUnnoticed });
}

describe.each(seeds)('with seed %i, all that is reported is true', (seed) => {
  const workload = 'commits, checkpoints and a migration';

  test.each(names)('when any one write %s', async (fault) => {
    const turn = seed + names.indexOf(fault);
    for (const inOrder of EITHER) {
      const plan: Plan = { workload, seed, inOrder, isEncrypted: inOrder === (turn % 2 === 0) };
      await strikeWrites(fault, plan, await numbersOf(plan, 'write'));
    }
  });

  test.each(names)('when a write of a large file %s', async (fault) => {
    const turn = seed + names.indexOf(fault);
    const inOrder = picker(turn)(EITHER);
    const plan: Plan = { workload: 'a file that grows and shrinks', seed, inOrder };
    await strikeWrites(fault, plan, oneIn(4, turn, await numbersOf(plan, 'write')));
  });

  test.each(names)('when a claim or a read %s', async (fault) => {
    const turn = seed + names.indexOf(fault);
    const pick = picker(turn);
    const plan: Plan = { workload, seed, inOrder: pick(EITHER), isEncrypted: pick(EITHER) };
    const reads = oneIn(16, turn, await numbersOf(plan, 'read', 'keys'));
    for (const number of [...(await numbersOf(plan, 'claim')), ...reads])
      await simulate({ ...plan, faults: { [number]: fault } });
  });
});
