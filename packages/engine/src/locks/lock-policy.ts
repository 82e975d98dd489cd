import type { LockPolicy } from '../api/locking.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { show } from '../errors/wording.js';

const READ_LOCKS: readonly unknown[] = ['none', 'share', 'exclusive'];

/** An app's policy with the defaults filled in and its answers validated. */
export function completePolicy(policy: LockPolicy, timeout: number): Required<LockPolicy> {
  return {
    readLock(table, context) {
      const lock = policy.readLock?.(table, context) ?? 'none';
      if (READ_LOCKS.includes(lock)) return lock;
      throw refused('readLock', "'none', 'share' or 'exclusive'", lock);
    },
    wait(target, context) {
      const wait = policy.wait?.(target, context) ?? timeout;
      if (typeof wait === 'number' && wait >= 0) return wait;
      throw refused('wait', 'a number from 0', wait);
    },
    // Whatever the policy does, the cycle has to be broken.
    victim(cycle) {
      try {
        const chosen = policy.victim?.([...cycle]);
        return cycle.find(({ id }) => id === chosen?.id) ?? cycle[0]!;
      } catch (error) {
        console.error('Holdfast: lockPolicy.victim threw.', error);
        return cycle[0]!;
      }
    },
  };
}

function refused(choice: string, expected: string, answer: unknown): HoldfastError {
  const message = `lockPolicy.${choice} must return ${expected}, not ${show(answer)}.`;
  return new HoldfastError('MISUSE', message);
}
