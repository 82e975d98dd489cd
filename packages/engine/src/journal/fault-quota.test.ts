import { describe, expect, test } from 'vitest';
import { type QuotaRule, quotaRules } from '../../testing/faults/disk.js';
import { faults, type OperationName } from '../../testing/faults/faults.js';
import { cleanRun, EITHER, numbersOf, oneIn, picker, seeds } from '../../testing/faults/plans.js';
import { type Plan, simulate } from '../../testing/faults/simulation.js';
import type { User } from '../../testing/faults/user.js';
import { storeKeys } from '../store/store-keys.js';

const rules = Object.keys(quotaRules) as QuotaRule[];
const names = Object.keys(faults);
const EVEN_STEPS = 12;
/** A smaller disk has no room for the reserve that a delete needs. */
const LEAST_QUOTA_FOR_A_RESERVE = 1_300_000;

/** A byte less than each write needs, and even steps up to the most that any of them needs. */
async function quotasFor(plan: Plan): Promise<number[]> {
  const { demands } = (await simulate(plan)).disk;
  const step = Math.ceil(Math.max(...demands) / EVEN_STEPS);
  const even = Array.from({ length: EVEN_STEPS }, (_, at) => (at + 1) * step);
  const isEnoughToOpen = (quota: number) => quota >= demands[0]!;
  return [...new Set([...demands.map((it) => it - 1), ...even])].filter(isEnoughToOpen);
}

async function deleteAndWrite(user: User) {
  expect(await user.deleteLetters([3]), 'the failure of a delete').toBeUndefined();
  expect(await user.pay([1000]), 'the failure of a small write after a delete').toBeUndefined();
}

describe.each(seeds)('with seed %i, all that is reported is true', (seed) => {
  describe.each(rules)('under each quota, where %s', (quotaRule) => {
    const isEncrypted = (seed + rules.indexOf(quotaRule)) % 2 === 0;

    test.each(['commits, checkpoints and a migration', 'a file that grows and shrinks'] as const)(
      'with %s',
      async (workload) => {
        const plan: Plan = { workload, seed, quotaRule, isEncrypted };
        for (const quota of await quotasFor(plan)) await simulate({ ...plan, quota });
      },
    );

    test('and a delete makes room for a small write', async () => {
      const plan: Plan = { workload: 'a database that grows', seed, quotaRule, isEncrypted };
      const quotas = (await quotasFor(plan)).filter((quota) => quota > LEAST_QUOTA_FOR_A_RESERVE);
      expect(quotas.length).toBeGreaterThan(5);
      for (const quota of quotas)
        await simulate({ ...plan, quota }, (user, disk) => (disk.fill(), deleteAndWrite(user)));
    });
  });

  test('and an erasure gives back the room of deleted rows', async () => {
    const { disk } = await simulate({ workload: 'a file that grows and shrinks', seed });
    const chunks = await disk.store.read(await disk.store.keys(storeKeys.chunks));
    // One of the three large letters is left.
    expect(chunks.reduce((sum, chunk) => sum + chunk!.length, 0)).toBeLessThan(250_000);
  });

  test.each(names)('when an operation on a full disk %s', async (fault) => {
    const pick = picker(seed + names.indexOf(fault));
    const plan: Plan = {
      workload: 'a disk that fills up',
      seed,
      quotaRule: pick(rules),
      inOrder: pick(EITHER),
      isEncrypted: pick(EITHER),
    };
    const { firstRefused } = await cleanRun(plan);
    const onFullDisk = async (...kinds: OperationName[]) =>
      (await numbersOf(plan, ...kinds)).filter((number) => number >= firstRefused!);
    const writes = oneIn(8, seed + names.indexOf(fault), await onFullDisk('write'));
    expect(writes).not.toHaveLength(0);
    for (const at of [...writes, pick(await onFullDisk('read', 'keys'))])
      await simulate({ ...plan, faults: { [at]: fault } }, deleteAndWrite);
  });
});
